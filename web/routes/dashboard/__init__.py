"""One answer for each page of the dashboard. These serve it alone, and are no part of the API."""
