"""The dashboard's lists. Each is sorted, searched, counted and exported as a whole, and shown by the page."""
