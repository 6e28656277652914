"""Tables and statistics made from results."""
