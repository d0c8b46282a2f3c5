"""Checks a command against its contract, using what is known when the command arrives."""
