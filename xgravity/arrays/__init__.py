"""Shocks given as bare arrays. This folder is frozen: new policies are rules in `change/`."""
