"""The way into replanning: rotations for a changed week that differ as little as possible from the reference."""

import dataclasses
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Literal

from msgspec.structs import replace

from ...domain.errors import Fault, InputError, raise_if_any
from ...domain.rotations import cost, feasibility
from ...domain.rotations.templates import Reference
from ...domain.rotations.week import Week
from ...schemas.rotations import Rotation, RotationReport, Rotations, Turn
from ..common.params import Progress, SolveParams, Stage
from .annealing import traded
from .cycles import Cycle, Finisher
from .model import Colour, TemplateModel
from .slots import slots_of
from .solving import Solver

CLOSE = 1e-5
"""The share of the cost within which a solution counts as optimal."""

FIRST_SHARE, SOLVING_SHARE, PATIENCE = 0.25, 0.45, 5
MOST_COLUMNS = 1_000_000
"""With more, rotations are left to the local search."""


Templates = Literal["both", "rotation", "connection", "none"]


def replan(
    before: Rotations | None, changed: Rotations, params: SolveParams, templates: Templates = "both"
) -> Rotations:
    """Without a week `before`, from nothing. Whichever templates the search uses, the report counts with both."""
    started, week, old = time.monotonic(), Week(changed), Week(before) if before and before.rotations else None
    if old:
        raise_if_any(feasibility.faults(old, old.document.rotations))
    full = Reference(old, week)
    seen = full if templates in ("both", "connection") else Reference(old, week, connection_templates=False)
    rotations, bound = _Replanner(week, seen, params, templates in ("both", "rotation")).run()
    found = cost.deviations(week, full, rotations)
    amounts = cost.amounts(week, full, rotations, found)
    total, known = cost.weighed(amounts.items(), changed.weights), len(full.arrives_as | full.departs_as)
    report = RotationReport(
        seconds=round(time.monotonic() - started, 3),
        total=total,
        bound=min(total, bound) if seen is full else None,
        cost={term: cost.weighed([(term, amount)], changed.weights) for term, amount in amounts.items()},
        amounts=amounts,
        same_trips=len(full.same),
        recognized_trips=known - len(full.same),
        new_trips=len(week.trips) - known,
        deviations=tuple(found)
        if old
        else tuple(one for one in found if one.kind in ("cancellation", "overdue_km")),
    )
    return replace(changed, rotations=tuple(rotations), report=report)


class _Replanner:
    def __init__(self, week: Week, reference: Reference, params: SolveParams, rotation_templates: bool) -> None:
        self._week = week
        self._reference = reference
        self._params = params
        weights = week.document.weights
        self._weights = weights if rotation_templates else replace(weights, rotation=0)
        self._bound = weights.fleet * cost.of_fleet(week, reference, {})
        self._best: tuple[float, list[Rotation]] | None = None

    def run(self) -> tuple[list[Rotation], float]:
        week, old = self._week, self._reference.old
        if (carried := list(self._carried())) or not week.trips:
            self._offer(carried)
        as_it_was = cost.total(old, Reference(old, old), old.document.rotations, self._weights) if old else 0
        if self._best and (not week.trips or (self._best[0] <= as_it_was and self._is_renamed())):
            return self._best[1], self._bound
        types = [Colour(kind.id, None) for kind in week.document.unit_types if kind.available != 0]
        named = [
            [Colour(r.type, r.id) for r in self._reference.rotations if r.type == c.type] or [c] for c in types
        ]
        colours = [colour for own in named for colour in own] if self._weights.rotation else types
        model = TemplateModel(week, self._reference, self._weights, types)
        is_tractable = len(types) < len(colours) <= MOST_COLUMNS * len(types) / model.size
        self._attempt(model, "connecting", is_last=not is_tractable)
        if is_tractable and not self._is_done():
            self._attempt(
                TemplateModel(week, self._reference, self._weights, colours),
                "keeping_rotations",
                True,
            )
        if self._best is None:
            raise InputError(Fault("", "no rotations were found in time; give a larger --budget"))
        return self._best[1], self._bound

    def _is_renamed(self) -> bool:
        """Whether each trip is the reference's at both ends, and none has gone."""
        reference = self._reference
        return bool(
            reference.old and len(reference.old.trips) == len(reference.departs_as) == len(self._week.trips)
        )

    def _is_done(self) -> bool:
        is_close = (
            self._best is not None
            and self._best[0] - self._bound <= max(CLOSE, self._params.stop.gap) * self._best[0]
        )
        return is_close or self._params.stop.is_met()

    def _attempt(self, model: TemplateModel, stage: Stage, is_last: bool) -> None:
        """One that is not the last is for having an answer early."""
        now = time.monotonic()

        def is_interrupted() -> bool:
            self._params.on_progress(Progress(stage))
            return self._params.stop.is_interrupted()

        stop = dataclasses.replace(self._params.stop, is_interrupted=is_interrupted)
        attempt_stop = stop.with_share(1 if is_last else FIRST_SHARE)
        aim = now + SOLVING_SHARE * (attempt_stop.deadline - now) * is_last
        result = Solver(model, stop).solve(aim, max(CLOSE, stop.gap / 4))
        values = result.solution
        self._bound, stage = max(self._bound, result.bound or 0.0), "maintaining"
        if values is not None and (successors := model.successors(values)):
            finisher = Finisher(
                self._week, self._reference, self._weights, Counter(slot.trip for slot in successors)
            )
            slots = slots_of(self._week, self._reference, self._weights, successors)
            self._offer(named(self._week, self._reference, finisher.cycles(successors)))
            for better in traded(slots, successors, PATIENCE if is_last else 0, attempt_stop.is_met):
                self._offer(named(self._week, self._reference, finisher.cycles(better)))
                if self._is_done():
                    break
        elif values is not None:
            self._offer([])

    def _offer(self, rotations: list[Rotation]) -> None:
        if not feasibility.faults(self._week, rotations):
            total = cost.total(self._week, self._reference, rotations, self._weights)
            if self._best is None or total < self._best[0]:
                self._best = total, [replace(one, units=feasibility.units(self._week, one)) for one in rotations]

    def _carried(self) -> Iterator[Rotation]:
        """The reference on the trips that are still there, which need not be feasible."""
        if old := self._reference.old:
            names = {old.trips[was].id: self._week.trips[now].id for now, was in self._reference.departs_as.items()}
            for rotation in self._reference.rotations:
                cycles = (
                    tuple(replace(t, trip=names[t.trip]) for t in turns if t.trip in names)
                    for turns in rotation.cycles
                )
                if kept := tuple(filter(None, cycles)):
                    yield replace(rotation, cycles=kept, units=None)


def named(week: Week, reference: Reference, cycles: Iterable[Cycle]) -> list[Rotation]:
    known = {rotation.id: (rotation.type, list[tuple[Turn, ...]]()) for rotation in reference.rotations}
    names = (name for number in count(1) if (name := f"R{number}") not in known)
    for cycle in sorted(cycles, key=lambda cycle: min(option.came for option in cycle.options)):
        turns = [
            Turn(
                trip=week.trips[one.came.trip].id,
                position=one.came.position,
                cab=1 if cab == 1 else 2,
                **one.manner._asdict(),
            )
            for one, cab in zip(cycle.options, cycle.cabs, strict=True)
        ]
        first = min(range(len(turns)), key=lambda number: cycle.options[number].came)
        known.setdefault(cycle.rotation or next(names), (cycle.type, []))[1].append(
            (*turns[first:], *turns[:first])
        )
    return [Rotation(id=name, type=kind, cycles=tuple(own)) for name, (kind, own) in known.items() if own]
