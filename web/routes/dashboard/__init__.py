"""The routes that only the dashboard uses. They are not in the API's description."""
