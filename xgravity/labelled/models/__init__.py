"""What each model takes and returns, in labelled terms."""
