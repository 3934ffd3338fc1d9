"""Checks that revisions can happen on a single railway line. It reads JSON alone, and imports nothing of Omloop."""
