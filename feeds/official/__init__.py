"""Fetches official figures from the Banco Central and B3."""
