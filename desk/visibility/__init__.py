"""The one filter: what a user or a destination that is limited to some books or parties may be told."""
