"""Decides whether the data behind a contract's outcome is good enough to pay on. Pure."""
