"""Reads each partition, answers its records in batches, and commits the results."""
