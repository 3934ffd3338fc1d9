"""The composition model of Fioole, Kroon, Maróti and Schrijver (2006), with flexible turning as an option.

Columns: a binary for each open trip and composition; one for each change of composition along a link;
the stock of each type at each place in a yard where it can change; and units over and under each target.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Ints
from ..branch_and_price.components import YardTimeline, component_of
from ..data.costs import total_cost
from ..data.problem_data import ProblemData
from ..data.state import SearchState, Solution
from ..data.turnings import in_the_way
from .changes import list_changes, list_links
from .program import Program

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Rows, columns and values."""


class Choices(NamedTuple):
    """Each open trip with each composition that it allows."""

    trip: Ints
    composition: Ints
    number: Ints  # [profile, composition]: its distance from the trip's first choice
    first: Ints  # [trip]


class Formulation:
    def __init__(self, space: SearchState, present: Solution) -> None:
        """`present` has the timetable's own turnings. The workspace may be in use by another thread."""
        self._space, self._held = space, present.composition
        self._model = model = space.data._replace(trips=present.trips)
        self._links, self._is_optional = list_links(model.trips, space.open_trips, space.turnings.options)
        self._choices = _choices(model, space.open_trips)
        # With every optional turning dropped, the supply counts all units that held trips leave behind.
        optional = in_the_way(model.trips, space.turnings.number)
        self._loose = model._replace(trips=space.turnings.with_turnings(model.trips, optional, []))
        self._changes = list_changes(model, self._held, self._links)
        self.offset = self._held_cost()

    def program(self) -> Program:
        yards = component_of(self._loose, np.arange(self._model.targets.shape[1]), self._space.open_trips).yards
        changes, choices = len(self._changes), len(self._choices.trip)
        flow, flow_equals = self._flow()
        stock, stock_equals, stock_costs = self._stock(yards, len(flow_equals), changes + choices)
        rows, columns, values = (np.concatenate(parts) for parts in zip(*flow, *stock, strict=True))
        order, size = np.argsort(columns, kind="stable"), changes + choices + len(stock_costs)
        is_integer = np.zeros(size, np.int32)
        is_integer[:changes], is_integer[changes : changes + choices] = self._is_optional[self._changes["link"]], 1
        return Program(
            cost=np.concatenate([self._changes["cost"], np.zeros(choices), stock_costs]),
            upper=np.where(np.arange(size) < changes + choices, 1.0, INF),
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

    def _held_cost(self) -> float:
        """What the program leaves out: the whole cost of any circulation, less its objective there."""
        model, links, ends = self._model, self._links[self._changes["link"]], np.empty_like(self._model.targets)
        used = np.ones(len(links), np.bool_)
        for end, other, field in (("arriving", "departing", "successor"), ("departing", "arriving", "predecessor")):
            is_linked = model.trips[field][links[end]] == links[other]
            used &= (is_linked & (self._held[links[end]] == self._changes[end])) | (links[end] == NONE)
        cost = total_cost(model, self._held, ends) - self._changes["cost"][used].sum()
        return float(cost - model.weights.inventory_deviation * np.abs(ends - model.targets).sum())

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
        self, yards: YardTimeline, first_row: int, first_column: int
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
            [np.zeros(len(waits)), np.full(2 * len(ends), self._model.weights.inventory_deviation)]
        )
        return entries, (yards.targets - yards.supply).ravel()[keys], costs

    def _shunting(self, yards: YardTimeline) -> Entries:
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


def _choices(model: ProblemData, trips: Ints) -> Choices:
    index, composition = np.nonzero(model.allowed[model.trips["profile"][trips]])
    first = np.zeros(len(model.trips), np.int32)
    first[trips] = np.searchsorted(index, np.arange(len(trips)))
    return Choices(
        trips[index], composition.astype(np.int32), model.allowed.cumsum(axis=1, dtype=np.int32) - 1, first
    )
