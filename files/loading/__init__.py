"""Picks the reader for each file, and puts all the records in order."""
