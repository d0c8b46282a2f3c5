"""Validates records, filters the quotes, and routes both to the journal's partitions."""
