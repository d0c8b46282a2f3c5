"""Runs the lifecycle on a copy of the market whose future has been filled in. Nothing is stored or emitted."""
