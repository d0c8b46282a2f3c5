"""What the engine says of contracts ahead of time, for display. None of it moves cash."""
