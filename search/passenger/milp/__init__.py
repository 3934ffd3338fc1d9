"""The composition model as one mixed-integer program on HiGHS: the baseline, and the oracle in tests."""
