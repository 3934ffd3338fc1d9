"""The composition model as one mixed-integer program on HiGHS: the rival in benchmarks, and the oracle in tests."""
