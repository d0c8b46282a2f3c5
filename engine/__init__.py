"""Intake, the book, and the pure function that gives a contract's facts."""
