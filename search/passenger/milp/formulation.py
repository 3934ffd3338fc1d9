"""The composition model of Fioole, Kroon, Maróti and Schrijver (2006), with flexible turning as an option.

Columns: one for each change of composition along a link; a binary for each open trip and composition;
the stock of each type at each place in a yard where it can change; and units over and under each target.
docs/model.md has the equations.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Flags, Floats, Ints
from ...common.linear_program import Indices, LinearProgram
from ..branch_and_price.components import component_of
from ..data.costs import total_cost
from ..data.problem_data import ProblemData
from ..data.state import SearchState, Solution
from ..data.turnings import conflicting_turnings
from .changes import list_changes, list_links


class TripChoices(NamedTuple):
    """Each open trip with each composition that it allows."""

    trip: Ints  # [choice]
    composition: Ints  # [choice]
    offset: Ints  # [profile, composition]: its distance from the trip's first choice
    first: Ints  # [trip]


class ShuntingEntries(NamedTuple):
    """What the changes do to the yards. A key is a type and a place in one number, `type * places + place`."""

    change: Indices
    key: Indices
    units: Floats  # that the yard gains


class Formulation:
    """The mixed-integer program for a problem, and the translation between its columns and circulations."""

    def __init__(self, state: SearchState, start: Solution) -> None:
        """`start` is feasible and has the timetable's own turnings. Another thread may be using `state`."""
        self._turnings = state.turnings
        self._open_trips = state.open_trips
        self._start = start
        self._data = state.data._replace(trips=start.trips)
        self._links, self._is_optional = list_links(start.trips, state.open_trips, state.turnings.options)
        self._changes = list_changes(self._data, start.composition, self._links)
        self._link_of_change = self._links[self._changes["link"]]
        self._choices = _list_choices(self._data, state.open_trips)
        # With every optional turning dropped, the supply counts all units that held trips leave behind.
        optional = conflicting_turnings(start.trips, state.turnings.number)
        self._unturned_trips = state.turnings.with_turnings(start.trips, optional, [])
        all_types = np.arange(self._data.targets.shape[1])
        self._yards = component_of(
            self._data._replace(trips=self._unturned_trips), all_types, state.open_trips
        ).yards
        self._shunting = self._list_shunting()

        self.program = LinearProgram()
        self._change_columns = self.program.add_columns(
            len(self._changes), self._changes["cost"], upper=1, integer=self._is_optional[self._changes["link"]]
        )
        self._choice_columns = self.program.add_columns(len(self._choices.trip), upper=1, integer=True)
        self._add_flow_conservation()
        self._add_inventory()
        self.offset = self._constant_cost()
        """The cost of a circulation, less the program's objective there. It is the same for all."""

    def start_values(self) -> Floats:
        """Return the value of every column in the `start` circulation, which makes a complete MIP start."""
        values = np.zeros(self.program.column_count)
        is_used = self._changes_in_start()
        values[self._change_columns] = is_used
        values[self._choice_columns] = self._start.composition[self._choices.trip] == self._choices.composition

        yards = self._yards
        inflow = yards.supply - yards.targets
        np.add.at(inflow.reshape(-1), self._shunting.key, self._shunting.units * is_used[self._shunting.change])
        yard_starts = np.flatnonzero(np.diff(yards.end_of)) + 1
        stock = np.hstack([yard.cumsum(axis=1) for yard in np.split(inflow, yard_starts, axis=1)]).ravel()
        values[self._stock_columns] = stock[self._stock_keys]
        values[self._surplus_columns] = np.maximum(stock[self._end_keys], 0)
        values[self._deficit_columns] = np.maximum(-stock[self._end_keys], 0)
        return values

    def read_solution(self, chosen_columns: Indices) -> Solution:
        """Return the circulation of an integer solution, given its columns that are above one half."""
        is_chosen = np.zeros(self.program.column_count, np.bool_)
        is_chosen[chosen_columns] = True
        choices = is_chosen[self._choice_columns]
        composition = self._start.composition.copy()
        composition[self._choices.trip[choices]] = self._choices.composition[choices]
        links = self._changes["link"][is_chosen[self._change_columns]]
        pairs = self._links[links[self._is_optional[links]]][["arriving", "departing"]].tolist()
        trips = self._turnings.with_turnings(self._unturned_trips, [], [pair for pair in pairs if NONE not in pair])
        cost = total_cost(self._data._replace(trips=trips), composition, np.empty_like(self._data.targets))
        return Solution(cost, composition, trips)

    def _add_flow_conservation(self) -> None:
        """Add the rows by which each trip has one composition, with one change into it and one out of it."""
        program = self.program
        trips = self._data.trips
        into_choice = program.add_rows(len(self._choice_columns))
        out_of_choice = program.add_rows(len(self._choice_columns))
        for rows, end in ((into_choice, "departing"), (out_of_choice, "arriving")):
            trip = self._link_of_change[end]
            is_open = (trip != NONE) & ~trips["held"][trip]
            choice = self._choice_of(trip[is_open], self._changes[end][is_open])
            program.add_entries(rows[choice], self._change_columns[is_open])
            program.add_entries(rows, self._choice_columns, -1)

        # An open trip has exactly one composition. A held one has none to choose, but exactly one change after it.
        deciding = np.union1d(self._open_trips, self._links["arriving"])
        deciding = deciding[deciding != NONE]
        row_of = np.full(len(trips), NONE)
        row_of[deciding] = program.add_rows(len(deciding), 1)
        program.add_entries(row_of[self._choices.trip], self._choice_columns)
        arriving = self._link_of_change["arriving"]
        is_held = (arriving != NONE) & trips["held"][arriving]
        program.add_entries(row_of[arriving[is_held]], self._change_columns[is_held])

    def _add_inventory(self) -> None:
        """Add the rows and columns by which each stock is the one before it, plus what comes, less what goes."""
        program = self.program
        yards = self._yards
        is_end_place = yards.end_of == np.arange(len(yards.end_of))
        is_end_key = np.tile(is_end_place, len(yards.supply))
        keys = np.union1d(self._shunting.key, np.flatnonzero(is_end_key | (yards.supply.ravel() != 0)))
        rows = program.add_rows(len(keys), (yards.targets - yards.supply).ravel()[keys])
        shunting_rows = rows[np.searchsorted(keys, self._shunting.key)]
        program.add_entries(shunting_rows, self._change_columns[self._shunting.change], self._shunting.units)

        is_end = is_end_key[keys]
        self._stock_keys = keys[~is_end]
        self._stock_columns = program.add_columns(len(self._stock_keys))
        program.add_entries(rows[~is_end], self._stock_columns, -1)
        program.add_entries(rows[~is_end] + 1, self._stock_columns)

        self._end_keys = keys[is_end]
        self._surplus_columns = program.add_columns(len(self._end_keys), self._data.weights.inventory_deviation)
        self._deficit_columns = program.add_columns(len(self._end_keys), self._data.weights.inventory_deviation)
        program.add_entries(rows[is_end], self._surplus_columns, -1)
        program.add_entries(rows[is_end], self._deficit_columns)

    def _list_shunting(self) -> ShuntingEntries:
        """Return the units that each change leaves in a yard, and as negative numbers those that it takes."""
        trips = self._unturned_trips
        units_of = self._data.catalog.units_of
        before, after = self._link_of_change["arriving"], self._link_of_change["departing"]
        arriving_units = units_of[self._changes["arriving"]]
        surplus = arriving_units - units_of[self._changes["departing"]]
        # The supply already has the whole train of a held trip that need not go on.
        is_in_supply = (before != NONE) & (trips["held"] & (trips["successor"] == NONE))[before]
        left = np.maximum(surplus, 0) - is_in_supply[:, None] * arriving_units
        taken = np.minimum(surplus, 0)
        blocks = []
        for units, node in ((left, trips["ready_node"][before]), (taken, after)):
            change, unit_type = np.nonzero(units)
            key = unit_type * len(self._yards.end_of) + self._yards.place_of[node[change]]
            blocks.append((change, key, units[change, unit_type].astype(float)))
        return ShuntingEntries(*(np.concatenate(field) for field in zip(*blocks, strict=True)))

    def _choice_of(self, trips: Ints, compositions: Ints) -> Ints:
        profiles = self._data.trips["profile"][trips]
        choices: Ints = self._choices.first[trips] + self._choices.offset[profiles, compositions]
        return choices

    def _changes_in_start(self) -> Flags:
        """Return which changes the `start` circulation makes."""
        links = self._link_of_change
        is_used = np.ones(len(links), np.bool_)
        for end, other, field in (("arriving", "departing", "successor"), ("departing", "arriving", "predecessor")):
            trip = links[end]
            is_linked = self._data.trips[field][trip] == links[other]
            is_used &= (trip == NONE) | (is_linked & (self._start.composition[trip] == self._changes[end]))
        return is_used

    def _constant_cost(self) -> float:
        data = self._data
        final_inventory = np.empty_like(data.targets)
        total = total_cost(data, self._start.composition, final_inventory)
        change_costs = self._changes["cost"][self._changes_in_start()].sum()
        deviation_costs = data.weights.inventory_deviation * np.abs(final_inventory - data.targets).sum()
        return float(total - change_costs - deviation_costs)


def _list_choices(data: ProblemData, trips: Ints) -> TripChoices:
    trip_index, composition = np.nonzero(data.allowed[data.trips["profile"][trips]])
    first = np.zeros(len(data.trips), np.int32)
    first[trips] = np.searchsorted(trip_index, np.arange(len(trips)))
    offset = data.allowed.cumsum(axis=1, dtype=np.int32) - 1
    return TripChoices(trips[trip_index], composition.astype(np.int32), offset, first)
