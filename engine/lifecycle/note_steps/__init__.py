"""The steps of a note's life, beside those that any contract has. Pure."""
