"""The desk's views, served from an index that follows the events like any other subscriber."""
