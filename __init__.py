"""Gatilho: a barrier and lifecycle monitor for B3's flexible options."""
