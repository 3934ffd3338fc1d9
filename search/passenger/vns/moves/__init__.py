"""The moves of the search: one class to a file, beside its kernels."""
