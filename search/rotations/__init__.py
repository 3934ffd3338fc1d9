"""Replans weekly rotations: an integer program chooses trains and connections, and annealing does the rest."""
