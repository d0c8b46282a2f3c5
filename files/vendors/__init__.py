"""Readers of price tables from data vendors and trading platforms."""
