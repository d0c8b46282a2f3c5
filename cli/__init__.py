"""The command line: commands, settings, wiring, and the demo."""
