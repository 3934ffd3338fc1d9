"""Removes off-balances from a circulation, after Budai et al. (2010).

An off-balance is a unit that starts the day elsewhere than the circulation needs it, or ends it elsewhere than the
targets want it. `rebalancer` is the entry point. It runs the method in `exact`, or one of those in `heuristics`.
"""
