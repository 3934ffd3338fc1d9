"""From applied events to a revised plan: the time budget, the search, and the report."""
