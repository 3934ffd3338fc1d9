"""The railway, its timetable and a circulation on it, as immutable Python objects."""
