"""The entry point of replanning: rotations for a changed week that are as close to the reference as can be."""

import dataclasses
import time
from collections import Counter
from collections.abc import Iterator
from typing import Literal

from msgspec.structs import replace

from ...domain.errors import Fault, InputError, raise_if_any
from ...domain.rotations import cost, feasibility
from ...domain.rotations.connections import Slot
from ...domain.rotations.templates import ReferenceRotations
from ...domain.rotations.week import StandardWeek
from ...schemas.rotations import Rotation, RotationReport, Rotations
from ..common.arrays import INF
from ..common.params import Progress, SolveParams, Stage
from ..common.result import SolveResult
from ..common.stopping import StoppingRule
from .annealing import improve_successors
from .cycles import CycleCompleter, group_into_rotations
from .model import RotationTemplate, SlotSuccessor, TemplateModel
from .slots import encode_slots
from .solving import TemplateModelSolver

MIN_GAP = 1e-5
"""The share of the cost within which a solution counts as optimal."""

MODEL_GAP_SHARE = 0.25
"""The share of the allowed gap that the integer program may leave."""

EARLY_ATTEMPT_SHARE = 0.25
"""The share of the time for an attempt that is only made to have a solution early."""

MODEL_TIME_SHARE = 0.45
"""The share of the last attempt's time that goes to the template model. The rest is for annealing."""

PATIENCE_ROUNDS = 5
"""The last attempt ends after so many rounds of annealing in a row without a gain."""

MAX_COLUMNS = 1_000_000
"""If rotation templates would give the model more, keeping trips in their rotations is left to the annealing."""

Templates = Literal["both", "rotation", "connection", "none"]
"""Which of the two kinds of template the search uses."""


def replan(
    before: Rotations | None, changed: Rotations, params: SolveParams, templates: Templates = "both"
) -> Rotations:
    """Return the `changed` week with new rotations and a report. Without rotations `before`, plan from nothing.

    Whichever templates the search uses, the report counts with both. Raises `InputError` if a week is faulty, or
    no rotations are found in time.
    """
    started = time.monotonic()
    week = StandardWeek(changed)
    old = StandardWeek(before) if before and before.rotations else None
    if old:
        raise_if_any(feasibility.faults(old, old.document.rotations))
    reference = ReferenceRotations(old, week)
    connection_templates = templates in ("both", "connection")
    rotation_templates = templates in ("both", "rotation")
    search_reference = (
        reference if connection_templates else ReferenceRotations(old, week, connection_templates=False)
    )
    result = _Replanner(week, search_reference, params, rotation_templates).run()
    # Without connection templates, the bound is for another cost than the one that is reported.
    bound = result.bound if connection_templates else None
    report = _report(week, reference, result.solution, bound, started)
    return replace(changed, rotations=tuple(result.solution), report=report)


def _report(
    week: StandardWeek,
    reference: ReferenceRotations,
    rotations: list[Rotation],
    bound: float | None,
    started: float,
) -> RotationReport:
    """Return the report of these rotations. Without a reference, it lists only cancellations and overdue km."""
    weights = week.document.weights
    deviations = cost.deviations(week, reference, rotations)
    amounts = cost.amounts(week, reference, rotations, deviations)
    total = cost.weighted_sum(amounts.items(), weights)
    if reference.old is None:
        deviations = [deviation for deviation in deviations if deviation.kind in ("cancellation", "overdue_km")]
    known_trips = len(reference.arrives_as | reference.departs_as)
    return RotationReport(
        seconds=round(time.monotonic() - started, 3),
        total=total,
        bound=None if bound is None else min(total, bound),
        cost={term: cost.weighted_sum([(term, amount)], weights) for term, amount in amounts.items()},
        amounts=amounts,
        same_trips=len(reference.unchanged),
        recognized_trips=known_trips - len(reference.unchanged),
        new_trips=len(week.trips) - known_trips,
        deviations=tuple(deviations),
    )


class _Replanner:
    """One search for rotations, with its best solution and bound so far.

    It makes an attempt with one template for each type, and then, if the model is small enough, a second with one
    for each reference rotation. An attempt solves the template model and anneals its solution.
    """

    def __init__(
        self, week: StandardWeek, reference: ReferenceRotations, params: SolveParams, rotation_templates: bool
    ) -> None:
        weights = week.document.weights
        self._week = week
        self._reference = reference
        self._params = params
        self._weights = weights if rotation_templates else replace(weights, rotation=0)
        self._bound = weights.fleet * cost.fleet_amount(week, reference, {})
        self._best: list[Rotation] | None = None
        self._best_cost = INF

    def run(self) -> SolveResult[list[Rotation]]:
        """Return the best rotations and a bound. Raises `InputError` if none are found in time."""
        carried_over = list(self._carried_over_rotations())
        if carried_over or not self._week.trips:
            self._keep_if_best(carried_over)
        if not self._needs_no_search():
            self._search()
        if self._best is None:
            raise InputError(Fault("", "no rotations were found in time; give a larger --budget"))
        return SolveResult(self._best, self._bound)

    def _needs_no_search(self) -> bool:
        """Return whether the week is empty, or has just the reference's trips, which cost no more than they did."""
        if self._best is None:
            return False
        if not self._week.trips:
            return True
        old = self._reference.old
        if old is None or not len(old.trips) == len(self._reference.departs_as) == len(self._week.trips):
            return False
        return self._best_cost <= cost.total(
            old, ReferenceRotations(old, old), old.document.rotations, self._weights
        )

    def _search(self) -> None:
        type_ids = [unit_type.id for unit_type in self._week.document.unit_types if unit_type.available != 0]
        by_type = [RotationTemplate(type_id, None) for type_id in type_ids]
        by_rotation = self._rotation_templates(type_ids) if self._weights.rotation else by_type
        model = TemplateModel(self._week, self._reference, self._weights, by_type)
        max_templates = MAX_COLUMNS * len(by_type) / model.column_count
        has_second_attempt = len(by_type) < len(by_rotation) <= max_templates
        self._attempt(model, "connecting", is_last=not has_second_attempt)
        if has_second_attempt and not self._is_done():
            model = TemplateModel(self._week, self._reference, self._weights, by_rotation)
            self._attempt(model, "keeping_rotations", is_last=True)

    def _rotation_templates(self, type_ids: list[str]) -> list[RotationTemplate]:
        """Return a template for each reference rotation of these types, and one for each type that has none."""
        templates = []
        for type_id in type_ids:
            rotation_ids = [rotation.id for rotation in self._reference.rotations if rotation.type == type_id]
            templates += [RotationTemplate(type_id, rotation_id) for rotation_id in rotation_ids]
            if not rotation_ids:
                templates.append(RotationTemplate(type_id, None))
        return templates

    def _attempt(self, model: TemplateModel, stage: Stage, is_last: bool) -> None:
        """Solve a model and anneal its solution. Before the last attempt, its first solution and one round do."""
        attempt_stop = self._params.stop.with_share(1 if is_last else EARLY_ATTEMPT_SHARE)
        stop = self._reporting_progress(self._params.stop, stage)
        soft_stop = self._reporting_progress(attempt_stop, stage).with_share(MODEL_TIME_SHARE if is_last else 0)
        soft_stop = dataclasses.replace(soft_stop, gap=max(MIN_GAP, MODEL_GAP_SHARE * stop.gap))
        result = TemplateModelSolver(model, stop, soft_stop).solve()
        self._bound = max(self._bound, result.bound or 0.0)
        if result.solution is None:
            return
        if successors := model.successors(result.solution):
            patience = PATIENCE_ROUNDS if is_last else 0
            self._anneal(successors, self._reporting_progress(attempt_stop, "maintaining"), patience)
        else:
            self._keep_if_best([])

    def _anneal(self, successors: dict[Slot, SlotSuccessor], stop: StoppingRule, patience: int) -> None:
        """Complete a solution of the model, and then each better one that the annealing finds."""
        week = self._week
        reference = self._reference
        completer = CycleCompleter(week, reference, self._weights, Counter(slot.trip for slot in successors))
        data = encode_slots(week, reference, self._weights, successors)
        self._keep_if_best(group_into_rotations(week, reference, completer.cycles(successors)))
        for better in improve_successors(data, successors, dataclasses.replace(self._params, stop=stop), patience):
            self._keep_if_best(group_into_rotations(week, reference, completer.cycles(better)))
            if self._is_done():
                break

    def _reporting_progress(self, stop: StoppingRule, stage: Stage) -> StoppingRule:
        """Return the same rule, which reports the stage whenever it is checked, and so even while HiGHS runs."""

        def report_and_check() -> bool:
            self._params.on_progress(Progress(stage))
            return stop.is_interrupted()

        return dataclasses.replace(stop, is_interrupted=report_and_check)

    def _is_done(self) -> bool:
        """Return whether the best solution is close enough to the bound, or the search must stop."""
        stop = self._params.stop
        max_difference = max(MIN_GAP, stop.gap) * self._best_cost
        return (self._best is not None and self._best_cost - self._bound <= max_difference) or stop.is_met()

    def _keep_if_best(self, rotations: list[Rotation]) -> None:
        """Keep these rotations, with their numbers of units, if they are feasible and the cheapest so far."""
        if feasibility.faults(self._week, rotations):
            return
        total = cost.total(self._week, self._reference, rotations, self._weights)
        if self._best is None or total < self._best_cost:
            self._best = [
                replace(rotation, units=feasibility.units_needed(self._week, rotation)) for rotation in rotations
            ]
            self._best_cost = total

    def _carried_over_rotations(self) -> Iterator[Rotation]:
        """Yield the reference rotations on those of their trips that are still there. They need not be feasible."""
        old = self._reference.old
        if old is None:
            return
        new_ids = {
            old.trips[old_trip].id: self._week.trips[trip].id
            for trip, old_trip in self._reference.departs_as.items()
        }
        for rotation in self._reference.rotations:
            cycles = []
            for turns in rotation.cycles:
                if kept := tuple(replace(turn, trip=new_ids[turn.trip]) for turn in turns if turn.trip in new_ids):
                    cycles.append(kept)
            if cycles:
                yield replace(rotation, cycles=tuple(cycles), units=None)
