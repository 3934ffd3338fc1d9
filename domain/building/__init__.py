"""The railway rules of imports and exports: from a timetable as others keep it to a plan, and back."""
