"""Applies events to the plan in force, and poses the problem that they leave to the search."""
