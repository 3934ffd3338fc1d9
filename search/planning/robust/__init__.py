"""Plans that are cheap to recover from blockages, after Cacchiani et al. (2012)."""
