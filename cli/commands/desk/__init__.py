"""The commands of a desk's back office: payment runs and reports."""
