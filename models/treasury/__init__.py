"""Payment runs, their instructions, and what the bank answers."""
