"""The neighbourhoods of the search for locomotives. Change, Swap and MergeLocomotive are those of Rosati et al.

A move calls `assign` for some trips, and returns False if it turns out to be impossible. Its caller evaluates it,
and then accepts or undoes it.
"""
