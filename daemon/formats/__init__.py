"""Imports and exports: GTFS feeds, spreadsheets, and the tables that both are made of."""
