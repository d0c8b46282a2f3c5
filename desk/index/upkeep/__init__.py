"""Keeps the desk's index up to date: its file, its writer, and the copy that workers share."""
