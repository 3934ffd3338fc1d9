"""A circulation of units that can be changed and taken back."""

from typing import NamedTuple

import numpy as np

from ....domain.events.problem import Problem
from ....domain.model.circulation import Circulation
from ...common.arrays import NONE, Ints
from . import counting
from .layout import UnitSearchState
from .posing import Posing, new_books, new_ways

GAIN = 1e-4


class Score(NamedTuple):
    faults: int
    off_pin: int
    cost: float

    def beats(self, other: "Score", by: float = GAIN) -> bool:
        return (self.faults, self.off_pin, self.cost + by) < other


class Copy(NamedTuple):
    books: UnitSearchState
    score: Score


class Depot:
    def __init__(self, problem: Problem, start: Circulation) -> None:
        """`start` may break restrictions and miss pins. Its turnings stay as they are."""
        self._posing, self._start = Posing(problem, start.timetable), start
        self.day = self._posing.day()
        self.books, self.ways = new_books(self.day), new_ways(self.day)
        self.fallback = self._posing.rows_of(problem.fallback.compositions)
        self._first = self._posing.rows_of(start.compositions)
        self.load(self._first)

    def load(self, rows: Ints) -> None:
        for array in self.books:
            array.view(np.uint8).fill(0)
        counting.load(self.day, self.books, rows)

    def rows(self) -> Ints:
        return np.ascontiguousarray(self.books.slots["unit"])

    def units_on(self, trip: int) -> list[int]:
        return [] if trip == NONE else [unit for unit in self.books.slots["unit"][trip].tolist() if unit != NONE]

    def score(self) -> Score:
        cost, faults, off_pin = self.books.total.item()
        overflow = counting.count_yards(self.day, self.books, self.ways, 0) if len(self.day.yards) else 0.0
        return Score(faults, off_pin, cost + overflow)

    def copy(self, into: Copy | None = None) -> Copy:
        books = into.books if into else new_books(self.day)
        _overwrite(books, self.books)
        return Copy(books, self.score())

    def go_back(self, copy: Copy) -> None:
        _overwrite(self.books, copy.books)

    def circulation(self) -> Circulation:
        trains = self._posing.trains_of(self.rows(), self._first)
        return Circulation(self._start.railway, self._start.timetable, self._start.compositions | trains)


def _overwrite(books: UnitSearchState, source: UnitSearchState) -> None:
    for array, values in zip(books, source, strict=True):
        array.view(np.uint8)[...] = values.view(np.uint8)  # numpy would copy records field by field.
