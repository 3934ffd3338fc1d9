from omloop.domain.rules.cost import weigh
from omloop.search.common.statistics import Effort
from omloop.search.passenger.data.encoder import Mirror
from omloop.search.passenger.data.state import Workspace


class Bench:
    """A problem in arrays, and the domain's own verdict on what they hold."""

    def __init__(self, problem):
        self.problem = problem
        self.mirror = Mirror(problem.fallback)
        self.space = Workspace(self.mirror, problem, Effort())

    def recount(self):
        circulation = self.mirror.circulation()
        assert list(self.problem.faults(circulation)) == []
        return weigh(self.problem.amounts(circulation), circulation.railway.weights).total

    def carry_out(self):
        """Apply the draft. Returns what that really added to the cost."""
        before = self.recount()
        assert self.space.compose(self.space.draft.composition, self.space.roster.units)
        return self.recount() - before

    def units(self):
        return {trip: " ".join(units) for trip, units in self.mirror.circulation().compositions.items()}
