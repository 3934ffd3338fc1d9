"""Branch and price under the rules that name units: locks, withdrawals, restrictions and bookings.

Units of one type are interchangeable until a solution breaks such a rule. The unit concerned is then tracked: it
becomes a subtype of its own, for which the rule only forbids some compositions. Each round solves a relaxation of
the whole problem, so each bound is true, and a solution that breaks no rule and meets its bound is optimal.
"""
