"""Studies: the data, the policy and the options of one question, in a file."""
