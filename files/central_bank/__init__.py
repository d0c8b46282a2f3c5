"""Readers of the files that the Banco Central publishes."""
