"""`python -m gatilho`."""

from .cli.main import main

main()
