"""Freezes payments into netted instructions, and follows each to the bank's answer. Pure."""
