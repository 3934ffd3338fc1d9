"""A generated railway, and a day of disruptions on it."""
