"""The one reader: it answers what pages, lists, reports, notices and commands ask of a monitor."""
