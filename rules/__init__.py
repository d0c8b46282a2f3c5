"""B3's arithmetic and calendars, as pure functions. Numbers in brackets are sections of its formula book."""
