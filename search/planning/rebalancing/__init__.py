"""Removes off-balances from a circulation, after Budai et al. (2010)."""
