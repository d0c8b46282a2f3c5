"""Verifying, backing up and restoring a monitor."""
