"""The SQL database that holds what has been moved out of Redis."""
