"""Finds better circulations. Nothing here does input or output."""
