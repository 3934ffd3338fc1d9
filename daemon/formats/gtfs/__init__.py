"""Imports and exports GTFS Schedule feeds."""
