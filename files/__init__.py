"""Readers of B3's, the central bank's, vendors' and users' files, told apart by their content."""
