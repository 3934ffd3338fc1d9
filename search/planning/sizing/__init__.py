"""Chooses how many units a timetable needs, and where they start."""
