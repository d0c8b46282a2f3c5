"""The answer that each page of the dashboard draws."""
