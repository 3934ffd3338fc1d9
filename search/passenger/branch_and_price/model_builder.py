"""Builds the model of a component: its graph, its timelines and its lines of keys."""

import numpy as np

from ...common.arrays import NONE, Flags, Ints, Records
from ..data.catalog import SAME, WHOLE_TRAIN
from ..data.problem_data import ProblemData
from ..data.type_problem import TypeProblem
from . import paths
from .arcs import write_chains
from .components import Component, entries_of
from .graph import ARC, MOVE, RELAXED, STATE, STEP, TOKEN, ChainGraph, ComponentModel, Keys
from .graph_writer import ARRIVAL, DEPARTURE, SIZES, TRIP_END, GraphWriter
from .resources import joined, occupancy_lines, token_lines, yard_lines
from .timeline import OccupancyTimeline, YardTimeline, occupancy_timeline, yard_timeline
from .timings import TimingBuilder, Timings, timings_of

MAX_ARCS = 16_000_000
ROOM_FACTOR_WITH_HOLDS = 2
"""For the relaxed arcs, and those between timings. If the room does not do, the graph is written twice."""


class TooManyArcs(Exception):
    """The graph would take too much memory."""


def build_model(problem: TypeProblem, component: Component) -> ComponentModel:
    """Return the component's model, or raise `TooManyArcs`."""
    timing_builder = TimingBuilder(problem, component)
    timings = timing_builder.timings
    yards = yard_timeline(problem, component, timings)
    periods = occupancy_timeline(problem, component, timings)
    graph = _build_graph(problem, component, timings, yards, periods)
    resources = joined(
        yard_lines(yards, problem.data.weights.inventory_deviation),
        occupancy_lines(periods, problem.limits),
        token_lines(len(graph.tokens)),
    )
    if len(periods.time):
        # The supply of the limited yards has the whole start, of which the paths are open to choice.
        start = paths.trace(graph, problem.start)
        inflow = np.zeros_like(resources.supply)
        paths.add_inflow(graph, start, inflow)
        occupancy = slice(graph.keys.first_period, graph.keys.first_token)
        resources.supply[occupancy] -= inflow[occupancy]
    return ComponentModel(graph, yards, periods, resources, timing_builder)


def _build_graph(
    problem: TypeProblem, component: Component, timings: Timings, yards: YardTimeline, periods: OccupancyTimeline
) -> ChainGraph:
    data = problem.data._replace(trips=problem.data.trips.copy())
    arriving = np.concatenate([component.trips, entries_of(data, component)])
    turnings, may_drop = _turnings(problem, component, arriving)
    choice_count = data.allowed.sum(axis=1, dtype=np.int32)
    choices = np.argsort(~data.allowed, axis=1, kind="stable").astype(np.int16)
    has_holds = problem.holds.exist
    sides = 3 if has_holds else 2
    timed = timings_of(timings, arriving)
    ends = np.zeros((sides, len(timings.rows)), TRIP_END)
    ends["place"] = (yards.departure_place, yards.ready_place, yards.relaxed_place)[:sides]
    ends["period"] = (periods.departure_period, periods.arrival_period, periods.departure_period)[:sides]
    ends["moves_from"][:, timed] = np.arange(sides * len(timed)).reshape(sides, -1)
    tokens = _tokens(data, component, timings, turnings, choices, ends)
    link_count = len(component.trips) + len(component.chains)
    open_timings = timings.rows[timings_of(timings, component.trips)]
    state_count = int(choice_count[data.trips["profile"][open_timings["trip"]]].sum()) + 3 * link_count
    arc_count = (
        _estimated_arc_count(data, timings.rows["trip"][timed], turnings) + 3 * state_count + 2 * len(tokens)
    )
    if has_holds:
        arc_count = min(MAX_ARCS, ROOM_FACTOR_WITH_HOLDS * arc_count)
    while arc_count <= MAX_ARCS:
        move_of = np.zeros((sides * len(timed), len(data.catalog.bags)), np.int32)
        graph = ChainGraph(
            source=np.zeros(len(component.chains), np.int32),
            states=np.empty(state_count, STATE),
            steps=np.empty(2 * link_count, STEP),
            arcs=np.empty(arc_count, ARC),
            moves=np.zeros(min(arc_count, move_of.size) + 1, MOVE),
            tokens=tokens,
            first_state=np.full(len(data.trips), NONE, np.int32),
            choice_of=np.where(data.allowed, data.allowed.cumsum(axis=1) - 1, NONE).astype(np.int16),
            keys=_keys(data, component, yards, periods),
            timings=timings,
            relaxed=np.zeros(arc_count if has_holds else 0, RELAXED),
            successor=data.trips["successor"].copy(),
        )
        turnings_from = np.searchsorted(turnings["arriving"], np.arange(len(data.trips) + 1)).astype(np.int32)
        frozen = problem.start.composition
        sizes = np.zeros(1, SIZES)
        writer = GraphWriter(
            data, graph, frozen, ends, choices, choice_count, turnings, turnings_from, may_drop, move_of, sizes
        )
        write_chains(writer, component)
        states, steps, arcs, moves = sizes.item()
        if arcs <= arc_count:
            return graph._replace(
                states=graph.states[:states],
                steps=graph.steps[: steps + 1],
                arcs=graph.arcs[:arcs],
                moves=graph.moves[:moves],
                relaxed=graph.relaxed[:arcs],
            )
        arc_count = arcs
    raise TooManyArcs


def _keys(data: ProblemData, component: Component, yards: YardTimeline, periods: OccupancyTimeline) -> Keys:
    catalog = data.catalog
    type_index = np.full(data.targets.shape[1] + 1, NONE, np.int16)  # The extra entry maps NONE to NONE.
    type_index[component.types] = np.arange(len(component.types))
    carriages = np.zeros(len(catalog.bags), np.int32)
    carriages[catalog.facts["bag"]] = catalog.facts["carriages"]
    first_token = yards.supply.size + len(periods.time)
    return Keys(type_index[catalog.bags], carriages, len(yards.time), yards.supply.size, first_token)


def _turnings(problem: TypeProblem, component: Component, arriving: Ints) -> tuple[Records, Flags]:
    """Return the component's new turnings by arriving trip, and after which trips one may be dropped."""
    options = problem.turnings.options
    options = options[np.isin(options["arriving"], arriving) & np.isin(options["departing"], component.trips)]
    is_planned = problem.data.trips["successor"][options["arriving"]] == options["departing"]
    may_drop = np.zeros(len(problem.data.trips), np.bool_)
    may_drop[options["arriving"][is_planned]] = True
    new = options[~is_planned]
    return new[np.argsort(new["arriving"], kind="stable")], may_drop


def _tokens(
    data: ProblemData, component: Component, timings: Timings, turnings: Records, choices: Records, ends: Records
) -> Records:
    """Return the tokens, and write into `ends` where those of each trip end begin."""
    trips = data.trips
    portions = np.column_stack([data.junctions["front"], data.junctions["rear"]])
    junctions = data.junctions[
        np.isin(portions, component.trips).any(axis=1) & ~trips["frozen"][portions].any(axis=1)
    ]
    combining = junctions[~junctions["splits"] & ~trips["frozen"][junctions["whole"]]]
    departing = np.concatenate([np.unique(turnings["departing"]), junctions["rear"][junctions["splits"]]])
    departures = timings_of(timings, departing)
    arrivals = timings_of(timings, combining["rear"])
    timing = np.concatenate([departures, arrivals])
    trip = timings.rows["trip"][timing]
    side = np.repeat([DEPARTURE, ARRIVAL], [len(departures), len(arrivals)])
    counts = data.allowed.sum(axis=1)[trips["profile"][trip]]
    first = counts.cumsum() - counts
    ends["tokens_from"] = NONE
    ends["tokens_from"][side, timing] = first
    end = np.arange(len(trip)).repeat(counts)
    wholes = data.junctions["whole"][trips["junction_after"][trip[len(departures) :]]]
    tokens = np.zeros(len(end), TOKEN)
    tokens["trip"] = trip[end]
    tokens["timing"] = timing[end]
    tokens["composition"] = choices[trips["profile"][trip[end]], np.arange(len(end)) - first[end]]
    tokens["place"] = ends["place"][DEPARTURE, np.concatenate([departures, wholes])][end]
    tokens["bag"] = data.catalog.facts["bag"][tokens["composition"]]
    tokens["at_arrival"] = side[end] == ARRIVAL
    tokens["is_turning"] = (side[end] == DEPARTURE) & (trips["junction_before"][trip[end]] == NONE)
    return tokens


def _estimated_arc_count(data: ProblemData, arriving: Ints, turnings: Records) -> int:
    """Return about how many arcs shunt a part of a train, make a new turning, or pass a junction."""
    profile = data.trips["profile"]
    shunting_arcs = data.allowed @ np.diff(data.catalog.shunted_to_start).astype(np.int64)  # [profile]
    may_not_shunt = np.uint8(SAME | WHOLE_TRAIN)
    may_shunt = data.trips["joints"][arriving] & ~may_not_shunt != 0
    at_junction = data.trips["junction_after"][arriving] != NONE
    planned = shunting_arcs[profile[arriving]] @ (may_shunt + 4 * at_junction)
    turning_profiles = profile[turnings["arriving"]]
    new = shunting_arcs[turning_profiles] @ (turnings["joints"] & ~may_not_shunt != 0)
    return int(planned + new + data.allowed.sum(axis=1)[turning_profiles].sum())
