"""What a running monitor tells its operators: logs, metrics and alerts."""
