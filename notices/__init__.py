"""Tells people and programs of events: by webhook, e-mail and chat."""
