"""Single contracts and structures, read from Redis."""
