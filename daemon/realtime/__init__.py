"""From a GTFS Realtime feed to events."""
