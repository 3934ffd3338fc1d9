"""Metrics, logging, and the status that probes and routes read."""
