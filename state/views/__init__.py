"""Read-only views of the state in Redis, and the keys that are only displayed."""
