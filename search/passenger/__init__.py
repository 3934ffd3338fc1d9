"""Reschedules passenger units, by branch and price and a variable neighbourhood search (VNS)."""
