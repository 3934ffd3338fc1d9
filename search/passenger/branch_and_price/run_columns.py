"""The empty runs in a restricted master, the rows of the branches on them, and their rounding."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...common.arrays import INF, NONE, Floats, Ints, Records
from ..data.catalog import Catalog
from ..data.problem_data import ProblemData
from ..data.routes import NO_RUNS, RUN
from .components import Component
from .master import RestrictedMaster
from .resources import EPSILON
from .run_network import RunNetwork, shifts_of
from .run_pricing import RunBranch

MAX_FIRST_RUNS = 20_000


class RunColumns:
    """Adds runs to a master. A run branch is a row that a slack column may break, at a cost while it is active."""

    def __init__(self, master: RestrictedMaster, network: RunNetwork, catalog: Catalog) -> None:
        self._master = master
        self._network = network
        self._catalog = catalog
        self._known: set[tuple[int, int, int]] = set()
        self._runs = NO_RUNS
        self._columns = np.zeros(0, np.int32)
        self._row_and_slack: dict[RunBranch, tuple[int, int]] = {}
        self._active: Sequence[RunBranch] = ()

    def add(self, runs: Records) -> int:
        """Add the runs that the master does not have yet, and return their number."""
        unknown = [run for run in dict.fromkeys(runs.tolist()) if run not in self._known]
        if not unknown:
            return 0
        self._known.update(unknown)
        runs = np.array(unknown, RUN)
        costs = self._network.routes.costs(self._catalog, runs)
        columns = self._master.add_columns(costs, *shifts_of(self._network, self._catalog, runs))
        self._runs = np.concatenate([self._runs, runs])
        self._columns = np.concatenate([self._columns, columns])
        routes = {NONE, *runs["route"].tolist()}
        for branch, (row, _) in self._row_and_slack.items():
            if branch.route in routes:
                self._master.add_to_side_row(row, columns[branch.counts(runs, self._lengths(runs))])
        return len(runs)

    def restrict(self, branches: Sequence[RunBranch], surcharge: float) -> None:
        """Make each run too many or too few for these branches cost `surcharge`, and release all others."""
        for branch in branches:
            if branch not in self._row_and_slack:
                self._add_row(branch)
        for some_branches, cost in ((self._active, 0.0), (branches, surcharge)):
            self._master.set_costs(self._slacks(some_branches), np.full(len(some_branches), cost))
        self._active = branches

    def branch_duals(self) -> Floats:
        """Return the duals of the active branches in the last solution, with the signs that make them valid."""
        duals = self._master.row_duals[[self._row_and_slack[branch][0] for branch in self._active]]
        return np.where([branch.more for branch in self._active], np.maximum(duals, 0), np.minimum(duals, 0))

    def breaks_a_branch(self) -> bool:
        """Return whether the last solution has too many or too few runs for an active branch."""
        return bool(self._master.values[self._slacks(self._active)].sum() > self._master.noise)

    def in_solution(self) -> tuple[Records, Floats]:
        """Return the runs of the last solution, and their values."""
        columns = self._columns[self._columns < len(self._master.values)]
        values = self._master.values[columns]
        used = np.flatnonzero(values > EPSILON)
        return self._runs[used], values[used]

    def in_use(self) -> Records:
        """Return the runs that the master has used lately."""
        runs: Records = self._runs[self._master.was_used_lately(self._columns)]
        return runs

    def _lengths(self, runs: Records) -> Ints:
        lengths: Ints = self._catalog.facts["length"][runs["composition"]]
        return lengths

    def _slacks(self, branches: Sequence[RunBranch]) -> Ints:
        return np.array([self._row_and_slack[branch][1] for branch in branches], np.int32)

    def _add_row(self, branch: RunBranch) -> None:
        members = self._columns[branch.counts(self._runs, self._lengths(self._runs))]
        lower, upper = (branch.limit, INF) if branch.more else (-INF, branch.limit)
        row = self._master.add_side_row(lower, upper, members)
        sign = np.array([1.0 if branch.more else -1.0])
        slack = self._master.add_slack_columns(np.array([row], np.int32), sign, np.zeros(1))
        self._row_and_slack[branch] = row, int(slack[0])


def whole_runs(network: RunNetwork, catalog: Catalog, runs: Records, values: Floats) -> Records:
    """Return runs that move, on each route and at each minute, the nearest whole number of units of each type.

    They are in order of time, and as few as the longest trains first make them.
    """
    units: dict[tuple[int, int], Floats] = {}
    for (route, minute, composition), value in zip(runs.tolist(), values.tolist(), strict=True):
        units[minute, route] = units.get((minute, route), 0) + value * catalog.units_of[composition]
    packed = [
        (route, minute, composition)
        for (minute, route), counts in sorted(units.items(), key=lambda item: item[0])
        for composition in _pack(network, catalog, route, np.floor(counts + 0.5 + EPSILON))
    ]
    return np.array(packed, RUN)


def _pack(network: RunNetwork, catalog: Catalog, route: int, counts: Floats) -> Iterator[int]:
    """Yield trains of a route that hold these numbers of units by type, or as many of them as fit in one."""
    first, _, end = network.train_ranges[network.routes.rows["profile"][route]].item()
    trains = network.trains[first:end]
    units_of = catalog.units_of[trains["composition"]]
    while (fits := (units_of <= counts).all(axis=1)).any():
        longest = int((fits * trains["length"]).argmax())
        counts = counts - units_of[longest]
        yield int(trains["composition"][longest])


def runs_after_chains(network: RunNetwork, data: ProblemData, component: Component) -> Records:
    """Return a one-unit run from each chain's end to each station where a chain begins, as soon as it can leave.

    With these columns, a master that starts from nothing can link the chains at once. None if they are too many.
    """
    routes = network.routes
    trips = data.trips[component.trips]
    ends = trips[trips["successor"] == NONE]
    useful = np.flatnonzero(np.isin(routes.rows["destination"], trips["origin"][trips["predecessor"] == NONE]))
    end, route = np.nonzero(ends["destination"][:, None] == routes.rows["origin"][useful])
    minutes = np.searchsorted(routes.departures(), ends["ready"])[end].tolist()
    runs = [
        (number, minute, composition)
        for number, minute in dict.fromkeys(zip(useful[route].tolist(), minutes, strict=True))
        if minute < routes.minute_count and routes.latest_open[routes.rows["closures"][number], minute] == minute
        for composition in _single_units(network, number)
    ]
    return np.array(runs, RUN) if len(runs) <= MAX_FIRST_RUNS else NO_RUNS


def _single_units(network: RunNetwork, route: int) -> list[int]:
    first, _, end = network.train_ranges[network.routes.rows["profile"][route]].item()
    trains = network.trains[first:end]
    return list(trains["composition"][trains["length"] == 1].tolist())
