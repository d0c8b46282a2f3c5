"""Live and scheduled sources of market data."""
