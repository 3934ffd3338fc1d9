"""Decides which revision to publish when the fallback plan does not keep every pin.

There are then two problems. The first keeps the pins with the timetable as it is. Its alternative forces a new pin
by dropping a transition, or lifts an old pin that has become hard to keep.
"""

from collections.abc import Callable

from ..errors import Fault, InputError
from ..model.circulation import Circulation
from .problem import Problem

Search = Callable[[Problem, float], Circulation]
"""Returns a feasible circulation for a problem, within a share of the time that is left."""


def choose_problem(problem: Problem, search: Search) -> Problem:
    """Search the problem and, if need be, its alternative. Return the one whose answer is to be published.

    Raises `InputError` if neither answer keeps its pins.
    """
    alternative = problem.alternative
    rejection = problem.amendment.rejection
    costs: dict[Problem, float] = {}

    answer = search(problem, 1.0 if alternative is None else 0.5)
    if problem.keeps_pins(answer):
        uncovers_nothing = len(answer.uncovered) <= len(problem.in_force.circulation.uncovered)
        if rejection is None or alternative is None or uncovers_nothing:
            return problem
        costs[problem] = problem.cost(answer)

    if alternative is not None:
        answer = search(alternative, 1.0)
        if alternative.keeps_pins(answer):
            costs[alternative] = alternative.cost(answer)

    if not costs:
        raise InputError(rejection or Fault("data", "the pins cannot be kept"))
    return min(costs, key=costs.__getitem__)
