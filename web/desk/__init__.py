"""The data behind the dashboard: an SQLite index that follows the events, and the queries on it."""
