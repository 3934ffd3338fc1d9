"""The rules of a circulation, in plain Python. Nothing here reads a clock or a file."""
