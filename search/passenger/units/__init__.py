"""The search on units, for the rules that tell one unit from another of its type."""
