"""Redis: the keys, the fenced commit, queries, and the embedded server."""
