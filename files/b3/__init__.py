"""Readers of the files that B3 publishes."""
