"""Reschedules freight locomotives by simulated annealing, with a Lagrangian bound beside it."""
