"""The builder of linear programs."""

import pickle

from omloop.search.common.linear_program import LinearProgram, solve_to_optimality


def test_entries_are_broadcast_and_add_up_and_a_sum_of_zero_is_left_out():
    program = LinearProgram()
    columns = program.add_columns(2)
    rows = program.add_rows(2)
    program.add_entries(rows[:, None], columns)
    program.add_entries(rows, columns, [2, -1])
    arrays = program.to_arrays()  # [[3, 1], [1, 0]], by column
    assert arrays.starts.tolist() == [0, 2, 3]
    assert arrays.rows.tolist() == [0, 1, 0]
    assert arrays.values.tolist() == [3, 1, 1]


def test_only_the_integer_columns_are_whole_and_only_if_the_program_is_not_relaxed():
    # Maximize x + y, where 2x ≤ 3 and 2y ≤ 3.
    program = LinearProgram()
    columns = program.add_columns(2, cost=-1, integer=[False, True])
    program.add_entries(program.add_rows(2, 0, 3), columns, 2)
    assert program.integer_columns.tolist() == [1]
    assert solve_to_optimality(program.to_highs()).tolist() == [1.5, 1.5]
    sent = pickle.loads(pickle.dumps(program.to_arrays()))
    assert solve_to_optimality(sent.to_highs(relaxed=False)).tolist() == [1.5, 1]


def test_an_infeasible_program_has_no_solution():
    # A row without an upper bound is an equation: x = 2, where x ≤ 1.
    program = LinearProgram()
    program.add_entries(program.add_rows(1, 2), program.add_columns(1, upper=1))
    assert solve_to_optimality(program.to_highs()) is None
