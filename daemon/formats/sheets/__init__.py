"""Imports and exports plans as spreadsheets."""
