"""From a user's file to labelled arrays: its format, its columns, its layout and checks."""
