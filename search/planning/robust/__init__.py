"""Plans that are cheap to recover from blockages, after Cacchiani et al. (2012).

The nominal problem is to plan an undisturbed day. The robust problem adds to its cost the worst or the mean
recovery cost over some scenarios. `planner` is the entry point, `benders` solves the model that `stages` writes
down, and `recovery` finds the actual recovery cost of a plan.
"""
