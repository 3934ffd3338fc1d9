"""Secrets in files, and which addresses are local."""
