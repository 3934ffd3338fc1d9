"""Measures Omloop on a folder of networks. `docs/benchmarks.md` explains the figures."""
