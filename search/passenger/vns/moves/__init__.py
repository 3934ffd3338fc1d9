"""The neighbourhoods of the search, one to a file."""
