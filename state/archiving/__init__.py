"""Moves old values from Redis to the archive, and deals with an archive that has lost them."""
