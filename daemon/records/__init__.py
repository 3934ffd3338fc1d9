"""Encodes plans, events, revisions and rejections as records of the log."""
