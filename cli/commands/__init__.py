"""The commands of `gatilho`: one file for each command or family of commands."""
