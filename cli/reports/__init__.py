"""What the commands work out and print."""
