"""Goes on from a tree that has stopped for missing departures, in a graph that has them.

The two graphs have the same chains and steps. The new one has more timings, and so more places, tokens and arcs.
"""

import numpy as np

from ...common.arrays import NONE, Floats, Ints, Records, Words
from .columns import HASH_FACTOR
from .graph import NO_TOKEN, ChainGraph, ComponentModel, tokens_of
from .moments import Moments
from .relaxation import Relaxation
from .resources import project_duals
from .tree import BranchAndPrice


def refined_tree(tree: BranchAndPrice, tolerance: float) -> BranchAndPrice:
    """Return a new tree with this one's bound, incumbent, duals and columns. May raise `TooManyArcs`."""
    old = tree.relaxation
    generation = tree.column_generation
    assert generation is not None
    problem = old.problem._replace(holds=old.problem.holds.with_listed(tree.missing_departures))
    new = Relaxation(problem, old.component)
    refined = BranchAndPrice(new, tolerance, _carried_duals(old, tree.root.duals, new))
    refined.known_bound = tree.bound
    refined.pseudo_costs = tree.pseudo_costs
    refined.offer(old.circulation_on(tree.best.paths)._replace(runs=tree.best.runs))
    refined.initial_paths = _carried_paths(
        old.graph, generation.master.paths_in_use(), new.graph, refined.best.paths
    )
    refined.initial_runs = generation.runs_in_use()
    return refined


def _carried_duals(old: Relaxation, duals: Floats, new: Relaxation) -> Floats:
    """Return duals at which every arc of the new graph costs at least as much as the one that it came from."""
    carried = new.zero_duals()
    before, after = old.model, new.model
    places = Moments(before.yards.stations(), before.yards.time).first_from(
        after.yards.stations(), after.yards.time
    )
    after.yard_view(carried)[:] = before.yard_view(duals)[:, places]
    if len(after.periods.time):
        periods = Moments(before.periods.stations(), before.periods.time)
        same_or_next = periods.first_from(after.periods.stations(), after.periods.time)
        carried[new.graph.keys.first_period : new.graph.keys.first_token] = duals[
            old.graph.keys.first_period + same_or_next
        ]
    if len(new.graph.tokens):
        # A token is worth what the one of the timing before it was, less the hold that its taker now pays for.
        sources = _same_or_earlier_tokens(old.graph, new.graph)
        worth = (duals[old.graph.keys.first_token : old.key_count] + _worth_besides_duals(before, duals))[sources]
        carried[new.graph.keys.first_token : new.key_count] = worth - _worth_besides_duals(after, carried)
    project_duals(after.resources, carried, False)
    return carried


def _worth_besides_duals(model: ComponentModel, duals: Floats) -> Floats:
    """Return for each token what its units are worth in the yard, plus the cost of a departing one's shift."""
    graph = model.graph
    tokens = graph.tokens
    types = graph.keys.bag_types[tokens["bag"]]
    in_yard = np.where(types == NONE, 0, model.yard_view(duals)[types, tokens["place"][:, None]]).sum(axis=1)
    shifts = np.where(tokens["at_arrival"], 0, graph.timings.rows["shift"][tokens["timing"]])
    worth: Floats = in_yard + graph.timings.second_cost * shifts
    return worth


def _same_or_earlier_tokens(old: ChainGraph, new: ChainGraph) -> Ints:
    """Return for each new token the old one of its trip end and train with the latest timing up to its own."""
    tokens = np.concatenate([old.tokens, new.tokens])
    shifts = np.concatenate([graph.timings.rows["shift"][graph.tokens["timing"]] for graph in (old, new)])
    order = np.lexsort((shifts, tokens["composition"], tokens["at_arrival"], tokens["trip"]))  # It is stable.
    is_old = order < len(old.tokens)
    latest_old = order[np.maximum.accumulate(np.where(is_old, np.arange(len(order)), 0))]
    sources = np.zeros(len(new.tokens), np.int32)
    sources[order[~is_old] - len(old.tokens)] = latest_old[~is_old]
    return sources


def _carried_paths(old: ChainGraph, all_paths: list[Ints], new: ChainGraph, base: Ints) -> list[Ints]:
    """Return the paths through the new graph. A chain that uses an arc which is gone takes its `base` path."""
    new_codes = _arc_codes(new, np.arange(len(new.arcs), dtype=np.int32))
    by_code = np.argsort(new_codes)
    sorted_codes = new_codes[by_code]
    chain_of = new.steps["chain"][:-1]
    carried = []
    for paths in all_paths:
        steps = np.flatnonzero(paths != NONE)
        codes = _arc_codes(old, paths[steps])
        arcs = by_code[np.searchsorted(sorted_codes, codes).clip(max=len(by_code) - 1)]
        mapped = np.full_like(paths, NONE)
        mapped[steps] = arcs
        is_broken = np.isin(chain_of, chain_of[steps[new_codes[arcs] != codes]])
        carried.append(np.where(is_broken, base, mapped))
    return carried


def _arc_codes(graph: ChainGraph, numbers: Ints) -> Words:
    """Return a hash of what each arc does, which does not depend on the other timings of the graph."""
    arcs = graph.arcs[numbers]
    tails = graph.states[np.searchsorted(graph.states["arcs_from"], numbers, side="right") - 1]
    has_token = arcs["token"] != NO_TOKEN
    of_token = np.zeros(len(arcs), np.uint64)
    of_token[has_token] = _hashed(*_identity(graph, tokens_of(graph, arcs[has_token])))
    is_relaxed = graph.relaxed["seconds"][numbers] > 0
    heads = graph.states[arcs["head"]]
    bags = graph.moves["bag"][arcs["move"]]
    return _hashed(tails["step"], *_identity(graph, tails), *_identity(graph, heads), bags, is_relaxed, of_token)


def _identity(graph: ChainGraph, rows: Records) -> tuple[Records, Records, Records]:
    """Return the trip, the composition and the shift of some states or tokens."""
    shifts = np.where(rows["timing"] == NONE, 0, graph.timings.rows["shift"][rows["timing"]])
    return rows["trip"], rows["composition"], shifts.astype(np.int64)


def _hashed(*fields: Records) -> Words:
    codes = np.zeros(len(fields[0]), np.uint64)
    for field in fields:
        codes = (codes + field.astype(np.uint64) + np.uint64(2)) * HASH_FACTOR
        codes ^= codes >> np.uint64(29)
    return codes
