"""A passenger problem and its circulation as arrays, with the compiled cost."""
