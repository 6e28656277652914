"""What the commands print: tables, and messages in the command line's terms."""
