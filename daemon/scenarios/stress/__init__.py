"""Stress tests: many recoveries on all cores, and what they add up to."""
