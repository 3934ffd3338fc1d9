"""Compares the demo's revisions with a baseline, in a dispatcher's words.

The baseline is one greedy pass where the report has one, and otherwise the fallback plan. It starts from the
same plan in force as the search, so each comparison is for one event, and not for a whole day of such answers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from ....schemas.report import COST_TERMS, Cost
from ....schemas.revisions import Revision
from ...wording import counted

GREEDY = "a greedy pass"
FALLBACK = "the fallback plan"
EXPLANATIONS = {
    GREEDY: "each trip in turn keeps its train or takes the best one at hand, without looking ahead",
    FALLBACK: "{vehicles} keep their duties, and drop the trips that they can no longer run",
}


@dataclass(frozen=True)
class BaselineComparison:
    """The uncovered trips and the cost of a revision, beside those of its baseline."""

    uncovered: int
    cost: Cost
    baseline: str
    """The baseline's name: `GREEDY` or `FALLBACK`."""
    baseline_uncovered: int
    baseline_cost: Cost

    @classmethod
    def of(cls, revision: Revision) -> Self:
        """Return the comparison for the revision that answers an event."""
        report = revision.report
        uncovered = len(revision.uncovered)
        if report.uncovered_in_greedy is not None and report.cost_of_greedy is not None:
            return cls(uncovered, report.cost, GREEDY, report.uncovered_in_greedy, report.cost_of_greedy)
        assert report.cost_of_fallback is not None
        return cls(uncovered, report.cost, FALLBACK, report.uncovered_in_fallback, report.cost_of_fallback)

    @property
    def trips_saved(self) -> int:
        """The number of trips that the revision covers beyond its baseline."""
        return self.baseline_uncovered - self.uncovered

    @property
    def cost_saved(self) -> int:
        """The amount by which the revision is cheaper than its baseline."""
        return round(self.baseline_cost.total - self.cost.total)

    def describe(self, trip_needs: str) -> str:
        """Return how the baseline does: by its uncovered trips, or by its cost if it covers as many."""
        if self.trips_saved:
            return f"leaves {_more_or_fewer_trips(self.trips_saved)} without {trip_needs}"
        if self.cost_saved == 0:
            return "does just as well"
        if self.cost_saved < 0:
            return f"runs as many trips, and costs {-self.cost_saved:,} less"
        return f"runs as many trips, but costs {self.cost_saved:,} more, chiefly for {self._largest_saving()}"

    def _largest_saving(self) -> str:
        """Return the label of the cost term on which the revision saves most."""

        def saving(term: str) -> float:
            # A term that does not apply to this kind of fleet is unset, which is false.
            return (getattr(self.baseline_cost, term) or 0.0) - (getattr(self.cost, term) or 0.0)

        return COST_TERMS[max(COST_TERMS, key=saving)].label.lower()


def explain_baseline(baseline: str, vehicles: str) -> str:
    """Return the sentence that tells a newcomer what a baseline is."""
    explanation = EXPLANATIONS[baseline].format(vehicles=vehicles)
    return f"Each revision is compared with {baseline} for the same disruption: {explanation}."


def closing_lines(comparisons: Sequence[BaselineComparison], trip_needs: str) -> Iterator[str]:
    """Yield what the search gained over each baseline, summed over the events, and what stays uncovered."""
    for baseline in dict.fromkeys(comparison.baseline for comparison in comparisons):
        yield _total_gain([comparison for comparison in comparisons if comparison.baseline == baseline], baseline)
    if uncovered := comparisons[-1].uncovered:
        yield f"In the end, {counted(uncovered, 'trip')} went without {trip_needs}."
    else:
        yield f"In the end, every trip had {trip_needs}."


def _total_gain(comparisons: Sequence[BaselineComparison], baseline: str) -> str:
    trips_saved = sum(comparison.trips_saved for comparison in comparisons)
    trips = f"{_more_or_fewer_trips(trips_saved)} than" if trips_saved else "as many trips as"
    text = f"Over {counted(len(comparisons), 'disruption')}, Omloop ran {trips} {baseline}."
    savings = [comparison.cost_saved for comparison in comparisons if comparison.trips_saved == 0]
    if cheaper := sum(saving > 0 for saving in savings):
        text += f" In {cheaper} of them it ran as many at a lower cost."
    if dearer := sum(saving < 0 for saving in savings):
        text += f" In {dearer} of them it ran as many at a higher cost."
    return text


def _more_or_fewer_trips(difference: int) -> str:
    return counted(abs(difference), "more trip" if difference > 0 else "fewer trip")
