"""The problems that planners pose before the day: a circulation from nothing, and blockage scenarios."""
