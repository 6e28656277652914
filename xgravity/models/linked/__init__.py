"""The model with tariffs, sectors and input-output links (Caliendo and Parro 2015)."""
