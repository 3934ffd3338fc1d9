"""Feasibility, cost and validation of a passenger circulation."""
