"""The composition model of Fioole, Kroon, Maróti and Schrijver (2006), with flexible turning as an option.

Columns: a binary for each open trip and composition; one for each change of composition along a link;
the stock of each type at each place in a yard where it can change; and units over and under each target.
A link is a transition or a possible turning, or has NONE at one end for a train to or from the yard.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import NEVER, NONE, Ints, Records, Shorts, record
from ..catalog import EMPTY, WHOLE_TRAIN
from ..chains.parts import Yards, part_of
from ..costs import joint_cost, run_cost, total_cost
from ..kernel import inline, kernel
from ..model import Model
from ..turnings import TURNING, in_the_way
from ..workspace import Solution, Workspace
from .program import Program

CHANGE = record(cost=np.float64, link=np.int32, arriving=np.int16, departing=np.int16)
Entries = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Rows, columns and values."""


class Choices(NamedTuple):
    """Each open trip with each composition that it allows."""

    trip: Ints
    composition: Ints
    number: Ints  # [profile, composition]: its distance from the trip's first choice
    first: Ints  # [trip]


class Formulation:
    def __init__(self, space: Workspace) -> None:
        """The workspace must hold the timetable's own turnings. Later changes to it do not matter."""
        present = space.solution()
        self._space, self._model, self._held = space, space.model._replace(trips=present.trips), present.composition
        self._links, self._is_optional = _links(space)
        self._choices = _choices(space.model, space.open_trips)
        # With every optional turning dropped, the supply counts all units that held trips leave behind.
        self._loose = space.model._replace(
            trips=space.turnings.with_turnings(space.model.trips, self._present(), [])
        )
        self._changes = _changes(space.model, self._held, self._links)
        self.offset = space.cost - self._own_cost()
        """What the held trips add to the program's objective."""

    def program(self) -> Program:
        yards = part_of(self._loose, np.arange(self._model.targets.shape[1]), self._space.open_trips).yards
        changes, choices = len(self._changes), len(self._choices.trip)
        flow, flow_equals = self._flow()
        stock, stock_equals, stock_costs = self._stock(yards, len(flow_equals), changes + choices)
        rows, columns, values = (np.concatenate(parts) for parts in zip(*flow, *stock, strict=True))
        order, size = np.argsort(columns, kind="stable"), changes + choices + len(stock_costs)
        is_integer = np.zeros(size, np.int32)
        is_integer[:changes], is_integer[changes : changes + choices] = self._is_optional[self._changes["link"]], 1
        return Program(
            cost=np.concatenate([self._changes["cost"], np.zeros(choices), stock_costs]),
            upper=np.where(np.arange(size) < changes + choices, 1.0, NEVER),
            is_integer=is_integer,
            equals=np.concatenate([flow_equals, stock_equals]),
            starts=np.searchsorted(columns[order], np.arange(size + 1)).astype(np.int32),
            rows=rows[order].astype(np.int32),
            values=values[order].astype(np.float64),
            tolerance=self._space.tolerance,
        )

    def read(self, chosen: np.ndarray) -> Solution:
        composition, choices = self._held.copy(), chosen - len(self._changes)
        choices = choices[(choices >= 0) & (choices < len(self._choices.trip))]
        composition[self._choices.trip[choices]] = self._choices.composition[choices]
        used = self._changes["link"][chosen[chosen < len(self._changes)]]
        pairs = self._links[used[self._is_optional[used]]][["arriving", "departing"]].tolist()
        trips = self._space.turnings.with_turnings(self._loose.trips, [], [p for p in pairs if NONE not in p])
        cost = total_cost(self._model._replace(trips=trips), composition, np.empty_like(self._model.targets))
        return Solution(cost, composition, trips)

    def _own_cost(self) -> float:
        """Of the workspace's circulation, in the program."""
        trips, links = self._model.trips, self._links[self._changes["link"]]
        used = np.ones(len(links), np.bool_)
        for end, other, neighbour in (
            ("arriving", "departing", "successor"),
            ("departing", "arriving", "predecessor"),
        ):
            matches = (trips[neighbour][links[end]] == links[other]) & (
                self._held[links[end]] == self._changes[end]
            )
            used &= matches | (links[end] == NONE)
        deviation = np.abs(self._space.draft.ends - self._model.targets).sum()
        return float(self._changes["cost"][used].sum() + self._model.prices.inventory_deviation * deviation)

    def _present(self) -> set[tuple[int, int]]:
        return in_the_way(self._model.trips, self._space.turnings.number)

    def _flow(self) -> tuple[list[Entries], np.ndarray]:
        """A choice is made as often as changes lead into it and out of it, and each trip makes one."""
        trips, choices, links = self._model.trips, self._choices, self._links[self._changes["link"]]
        size = len(choices.trip)
        entries: list[Entries] = []
        own_row, own_trips = (
            np.full(len(trips), NONE),
            np.unique([*self._space.open_trips, *self._links["arriving"]]),
        )
        own_trips = own_trips[own_trips != NONE]
        own_row[own_trips] = 2 * size + np.arange(len(own_trips))
        for offset, end in ((0, "departing"), (size, "arriving")):
            column = np.flatnonzero((links[end] != NONE) & (~trips["held"][links[end]] | (end == "arriving")))
            trip = links[end][column]
            choice = choices.first[trip] + choices.number[trips["profile"][trip], self._changes[end][column]]
            entries.append(
                (np.where(trips["held"][trip], own_row[trip], offset + choice), column, np.ones(len(column)))
            )
            entries.append((offset + np.arange(size), len(links) + np.arange(size), -np.ones(size)))
        entries.append((own_row[choices.trip], len(links) + np.arange(size), np.ones(size)))
        return entries, np.concatenate([np.zeros(2 * size), np.ones(len(own_trips))])

    def _stock(
        self, yards: Yards, first_row: int, first_column: int
    ) -> tuple[list[Entries], np.ndarray, np.ndarray]:
        """At each place, the stock is the stock before it plus what comes and less what goes."""
        column, key, units = self._shunting(yards)
        places = len(yards.end_of)
        is_end = np.tile(yards.end_of == np.arange(places), len(yards.supply))
        keys = np.union1d(key, np.flatnonzero(is_end | (yards.supply.ravel() != 0)))
        rows, ends = first_row + np.arange(len(keys)), np.flatnonzero(is_end[keys])
        waits = np.flatnonzero(~is_end[keys])
        carried, over, under = np.split(first_column + np.arange(len(keys) + len(ends)), [len(waits), len(keys)])
        entries: list[Entries] = [
            (first_row + np.searchsorted(keys, key), column, units),
            (rows[waits], carried, -np.ones(len(waits))),
            (rows[waits] + 1, carried, np.ones(len(waits))),
            (rows[ends], over, -np.ones(len(ends))),
            (rows[ends], under, np.ones(len(ends))),
        ]
        costs = np.concatenate(
            [np.zeros(len(waits)), np.full(2 * len(ends), self._model.prices.inventory_deviation)]
        )
        return entries, (yards.targets - yards.supply).ravel()[keys], costs

    def _shunting(self, yards: Yards) -> Entries:
        """The column, the type and place as one key, and the units that the yard gains there."""
        trips, units_of = self._loose.trips, self._model.catalog.units_of
        links, changes = self._links[self._changes["link"]], self._changes
        surplus = units_of[changes["arriving"]] - units_of[changes["departing"]]
        in_supply = (links["arriving"] != NONE) & (trips["held"] & (trips["successor"] == NONE))[links["arriving"]]
        left = np.maximum(surplus, 0) - in_supply[:, None] * units_of[changes["arriving"]]
        found = []
        for units, node in (
            (left, trips["ready_node"][links["arriving"]]),
            (np.minimum(surplus, 0), links["departing"]),
        ):
            column, kind = np.nonzero(units)
            found.append((column, kind * len(yards.end_of) + yards.place_of[node[column]], units[column, kind]))
        column, key, units = (np.concatenate(parts) for parts in zip(*found, strict=True))
        # A train that waits long may give back units and take others at the very same place.
        pairs, index = np.unique(column * yards.supply.size + key, return_inverse=True)
        return pairs // yards.supply.size, pairs % yards.supply.size, np.bincount(index, units)


def _choices(model: Model, trips: Ints) -> Choices:
    index, composition = np.nonzero(model.allowed[model.trips["profile"][trips]])
    first = np.zeros(len(model.trips), np.int32)
    first[trips] = np.searchsorted(index, np.arange(len(trips)))
    return Choices(
        trips[index], composition.astype(np.int32), model.allowed.cumsum(axis=1, dtype=np.int32) - 1, first
    )


def _links(space: Workspace) -> tuple[Records, np.ndarray]:
    """All links that touch an open trip, and which of them are optional."""
    trips, options, links = space.model.trips, space.turnings.options, {}
    for trip in space.open_trips.tolist():
        for arriving, departing in ((int(trips["predecessor"][trip]), trip), (trip, int(trips["successor"][trip]))):
            links[arriving, departing] = (trips["joints"][arriving], trips["reverses"][arriving]), False
    for arriving, departing, joints, reverses in options.tolist():
        links[arriving, departing] = (joints, reverses), True
        links[arriving, NONE] = links[NONE, departing] = (WHOLE_TRAIN, False), True
    rows = [(*pair, *link) for pair, (link, _) in links.items()]
    return np.array(rows, TURNING), np.array([optional for _, optional in links.values()], np.bool_)


def _changes(model: Model, held: Shorts, links: Records) -> Records:
    scratch = model._replace(trips=model.trips.copy())
    changes = np.empty(_list_changes(scratch, held, links, np.empty(0, CHANGE)), CHANGE)
    _list_changes(scratch, held, links, changes)
    return changes


@kernel
def _list_changes(model: Model, held: Shorts, links: Records, changes: Records) -> int:
    """Returns their number, even if `changes` is too short."""
    size = 0
    for index, link in enumerate(links):
        before, after, is_new = link.arriving, link.departing, False
        if before != NONE:
            model.trips[before].joints, model.trips[before].reverses = link.joints, link.reverses
            is_new = after != NONE and after != model.trips[before].planned_successor
        for arriving in range(len(model.catalog.facts)):
            for departing in range(len(model.catalog.facts) if _may_run(model, held, before, arriving) else 0):
                if not _may_run(model, held, after, departing) or (is_new and min(arriving, departing) == EMPTY):
                    continue
                cost = joint_cost(model, before, arriving, after, departing)
                if cost < NEVER and size < len(changes):
                    runs = after != NONE and not model.trips[after].held
                    changes[size].cost = cost + (run_cost(model, after, departing) if runs else 0.0)
                    changes[size].link, changes[size].arriving, changes[size].departing = index, arriving, departing
                size += cost < NEVER
    return size


@inline
def _may_run(model: Model, held: Shorts, trip: int, composition: int) -> bool:
    if trip == NONE:
        return composition == EMPTY
    row = model.trips[trip]
    return bool(composition == held[trip] if row.held else model.allowed[row.profile, composition])
