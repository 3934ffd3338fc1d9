"""Checks a log and the way to it, and changes nothing."""
