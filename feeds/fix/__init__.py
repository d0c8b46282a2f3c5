"""A FIX 4.4 market-data client, for B3's UMDF Conflated and for plain FIX sources."""
