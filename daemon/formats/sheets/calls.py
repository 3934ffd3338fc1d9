"""Makes trips of a table that has a row for each station, with the arrival there and the departure from it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ....domain.building.remarks import ImportRemarks
from ..tables.rows import Cell, FilledRow, folded

MIN_RISING_DISTANCES = 3
"""So many distances that only rise are a running total."""
KmReader = Callable[[FilledRow], float | None]


class _Leg(NamedTuple):
    """The row that a trip leaves from, and the one that it arrives at if the table has that."""

    leaves: FilledRow
    arrives: FilledRow | None


def rows_as_trips(rows: Sequence[FilledRow], read_km: KmReader, remarks: ImportRemarks) -> list[FilledRow]:
    """Return the rows that trips leave from, each filled with its origin, destination, arrival and distance."""
    for above, row in pairwise(rows):
        if not row["location"]:
            row.copy_from(above, "location")
        if not row["train"] and row["unit"] == above["unit"]:
            row.copy_from(above, "train")
    blocks = [list(block) for _, block in groupby(rows, key=lambda row: (row["unit"] or row["train"], row["days"]))]
    if any(row["unit"] for row in rows):
        blocks = list(_joined_blocks(blocks))
    legs_by_block = [list(_legs(block)) for block in blocks]
    legs = [leg for block in legs_by_block for leg in block]
    distances = _distances(legs_by_block, read_km, remarks)
    arrivals = [_arrival_time(leg.arrives) if leg.arrives else None for leg in legs]
    for (leaves, arrives), arrival, km in zip(legs, arrivals, distances, strict=True):
        leaves.copy_from(leaves, "origin", "location")
        leaves.copy_from(arrives or leaves, "destination", "location")
        leaves.fill("arrival", arrival, (arrives or leaves).line)
        leaves.fill("km", km, leaves.line)
    return [leg.leaves for leg in legs]


def _arrival_time(row: FilledRow) -> Cell:
    """Return the arrival at a station. Where a train hardly stops, its row may have only the departure."""
    return row.cell("arrival" if row["arrival"] else "departure")


def _joined_blocks(blocks: Sequence[list[FilledRow]]) -> Iterator[list[FilledRow]]:
    """Yield the blocks, with those of one unit joined where only the days of a row differ."""
    joined: list[FilledRow] = []
    for block in blocks:
        if joined and (block[0]["unit"] != joined[0]["unit"] or not block[0]["arrival"]):
            yield joined
            joined = []
        joined += block
    yield joined


def _legs(block: Sequence[FilledRow]) -> Iterator[_Leg]:
    """Yield the trips of one diagram or train. One whose arrival is missing has none, and is refused later."""
    leaves = None
    for row in block:
        if leaves and (row["arrival"] or row["departure"]):
            has_moved = folded(row["location"]) != folded(leaves["location"])
            yield _Leg(leaves, row if row["arrival"] or has_moved else None)
        elif row["arrival"] and not row["departure"] and len(block) == 1:
            yield _Leg(row, None)
        if row["arrival"] or row["departure"]:
            leaves = row if row["departure"] else None
    if leaves and (leaves["unit"] or not leaves["arrival"]):
        yield _Leg(leaves, None)


def _distances(blocks: Sequence[Sequence[_Leg]], read_km: KmReader, remarks: ImportRemarks) -> list[str | None]:
    """Return the distance of each trip, which stands where it leaves, where it arrives, or in a running total."""
    at_departure = [[read_km(leg.leaves) for leg in block] for block in blocks if block]
    at_arrival = [[read_km(leg.arrives) if leg.arrives else None for leg in block] for block in blocks if block]
    if any(block[0] for block in at_departure) and not any(block[-1] for block in at_arrival):
        distances = at_departure
    elif _is_running_total(at_departure, at_arrival):
        remarks.assume("that the distances of a diagram are a running total")
        distances = [
            [abs((end or 0) - (start or 0)) for start, end in pairwise([starts[0], *ends])]
            for starts, ends in zip(at_departure, at_arrival, strict=True)
        ]
    else:
        distances = at_arrival
    return [None if km is None else f"{km:.2f} km" for block in distances for km in block]


def _is_running_total(
    at_departure: Sequence[Sequence[float | None]], at_arrival: Sequence[Sequence[float | None]]
) -> bool:
    if any(km is None for block in at_arrival for km in block):
        return False
    series = [
        [km for km in (starts[0], *ends) if km is not None]
        for starts, ends in zip(at_departure, at_arrival, strict=True)
    ]
    only_rises = all(first < second for values in series for first, second in pairwise(values))
    return only_rises and any(len(values) >= MIN_RISING_DISTANCES for values in series)
