"""Applies events to a freight plan, and poses the problem that they leave to the search."""
