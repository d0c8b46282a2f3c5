"""Four eyes: requests that wait for a second person."""
