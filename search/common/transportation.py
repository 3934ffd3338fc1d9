"""The transportation problem, as a linear program."""

from collections.abc import Sequence

import numpy as np

from .linear_program import LinearProgram, solve_to_optimality


def solve_transportation(
    capacities: Sequence[int], arcs: Sequence[tuple[int, int]], costs: Sequence[float]
) -> list[int]:
    """Return the cheapest flow on each arc from a source to a sink, where no node passes more than its capacity."""
    program = LinearProgram()
    flows = program.add_columns(len(arcs), costs)
    nodes = program.add_rows(len(capacities), 0, capacities)
    program.add_entries(nodes[np.array(arcs)], flows[:, None])
    values = solve_to_optimality(program.to_highs())
    assert values is not None
    return [round(value) for value in values.tolist()]
