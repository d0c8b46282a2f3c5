"""The commands that check, copy and move a monitor."""
