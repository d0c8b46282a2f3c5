"""The command line. The modules here are shared by the commands, which are in `commands`."""
