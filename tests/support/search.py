from omloop.domain.rules.cost import weigh
from omloop.search.common.statistics import Statistics
from omloop.search.passenger.data.encoder import ArrayEncoder
from omloop.search.passenger.data.state import SearchState


class Bench:
    """A problem in arrays, and the domain's own verdict on what they hold."""

    def __init__(self, problem):
        self.problem = problem
        self.mirror = ArrayEncoder(problem.fallback)
        self.space = SearchState(self.mirror, problem, Statistics())

    def recount(self):
        circulation = self.mirror.circulation()
        assert list(self.problem.faults(circulation)) == []
        return weigh(self.problem.amounts(circulation), circulation.railway.weights).total

    def carry_out(self):
        """Apply the draft. Returns what that really added to the cost."""
        before = self.recount()
        assert self.space.compose(self.space.draft.composition, self.space.assignment.units)
        return self.recount() - before

    def units(self):
        return {trip: " ".join(units) for trip, units in self.mirror.circulation().compositions.items()}
