"""Examines what the market has decided for a contract, and finds the doubts about it."""
