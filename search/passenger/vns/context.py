"""The arrays that the moves share, kept in step with the search state."""

from ...common.arrays import Records, Shorts
from ..data.state import SearchState, Snapshot
from .candidate_move import discard, new_candidate, reset
from .family_subgraph import FamilySubgraph, subgraph_of
from .group_graph import GroupGraphs, new_graph


class MoveContext:
    """A search state with the work space of the moves. While it is in use, change the state only through it."""

    def __init__(self, state: SearchState) -> None:
        self.state = state
        self.candidate = new_candidate(state.data, state.assignment, state.end_inventory)
        self.graphs = GroupGraphs(new_graph(state.data, forward=False), new_graph(state.data, forward=True))
        self.subgraphs = self._build_subgraphs()
        """One for each family. They depend on the turnings."""
        self._trips = state.trips

    def subgraph_of_type(self, unit_type: int) -> FamilySubgraph:
        """Return the subgraph of the family to which a unit type belongs."""
        return self.subgraphs[self.state.family_of[unit_type]]

    def discard_candidate(self) -> None:
        """Undo what a move has written into the candidate."""
        discard(self.state.data, self.candidate)

    def try_compositions(self, composition: Shorts, trips: Records | None = None) -> bool:
        """Change the state as `SearchState.try_compositions` does. The candidate is empty afterwards."""
        has_changed = self.state.try_compositions(composition, trips)
        self._follow_state()
        return has_changed

    def restore(self, snapshot: Snapshot) -> None:
        """Take the state back to a snapshot. The candidate is empty afterwards."""
        self.state.restore(snapshot)
        self._follow_state()

    def _follow_state(self) -> None:
        reset(self.candidate, self.state.end_inventory)
        if self._trips is not self.state.trips:
            self._trips = self.state.trips
            self.subgraphs = self._build_subgraphs()

    def _build_subgraphs(self) -> list[FamilySubgraph]:
        state = self.state
        return [subgraph_of(state.data, state.assignment, family) for family in range(len(state.families))]
