"""Somebody else's statement, and how it differs from our own figures."""
