"""A search state for tests of single moves, checked against the domain's rules and cost."""

from omloop.domain.rules.cost import weigh
from omloop.search.common.statistics import Statistics
from omloop.search.passenger.data.encoder import ArrayEncoder
from omloop.search.passenger.data.state import SearchState
from omloop.search.passenger.vns.context import MoveContext


class SearchHarness:
    """A problem in arrays, and the domain's own verdict on what they hold."""

    def __init__(self, problem):
        self.problem = problem
        self.encoder = ArrayEncoder(problem.fallback)
        self.state = SearchState(self.encoder, problem, Statistics())
        self.context = MoveContext(self.state)

    def recount(self):
        """Assert that the circulation breaks no rule, and return its cost as the domain counts it."""
        circulation = self.encoder.circulation()
        assert list(self.problem.faults(circulation)) == []
        return weigh(self.problem.amounts(circulation), circulation.railway.weights).total

    def apply(self, composition, trips=None):
        """Move to these compositions and turnings, and return what that really added to the cost."""
        before = self.recount()
        assert self.context.try_compositions(composition, trips)
        return self.recount() - before

    def apply_candidate(self):
        """Apply the candidate move, and return what that really added to the cost."""
        return self.apply(self.context.candidate.composition)

    def units(self):
        """Return the units of each trip, like "a1 b1"."""
        return units_by_trip(self.encoder.circulation())


def units_by_trip(circulation):
    """Return the units of each trip, like "a1 b1"."""
    return {trip: " ".join(units) for trip, units in circulation.compositions.items()}
