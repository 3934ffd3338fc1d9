"""What the Python API offers people in a notebook: names for things, rows for data frames, and a display."""
