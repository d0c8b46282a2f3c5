"""The one voice: catalogues, numbers and dates in each language, and the narrator of events."""
