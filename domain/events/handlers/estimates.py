"""Plans for the longest estimate of a blockage's end, until a shorter one must be acted on. Only under `calm`.

Estimates go up and down, and each move changes the units of the trains on both sides. So once a source has shown
that it updates a blockage regularly, a shorter estimate waits until the first train that it frees is about to
leave. No train is lost by that.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from msgspec.structs import replace

from ....schemas.control import SectionBlocked
from ....schemas.situation import Blockage, Estimate, Situation
from ...model.times import add_seconds
from ..amendment import Amendment
from ..blockages.closures import passages_through
from ..naming import names_for
from ..timetable.effective_timetable import recompute_timetable, scheduled_circulation

MIN_REPORTS = 3
MAX_GAP = timedelta(minutes=20)
"""A source counts as regular from its third report on, if none came longer than this after the one before."""
LEAD = timedelta(minutes=20)
"""How long before the first train that it frees a shorter estimate takes effect."""


def with_planned_end(
    amendment: Amendment, event: SectionBlocked, known: Blockage | None, reported: Blockage
) -> Blockage:
    """Return a blockage as it was reported, or with its earlier and longer estimate as `until`."""
    if not amendment.circulation.railway.rules.calm or amendment.plan.fleet_section is not None:
        return reported
    previous = known.estimate if known else None
    count = previous.reports + 1 if previous and event.time - previous.time <= MAX_GAP else 1
    estimate = Estimate(time=event.time, reports=count)
    believed = replace(reported, estimate=estimate)
    if known is None or known.until is None or reported.until is None or reported.until >= known.until:
        return believed
    has_trapped = event.data.trapped or any(
        trap.blockage == event.data.id for trap in amendment.situation.trapped.values()
    )
    is_same_otherwise = replace(reported, until=known.until, reason=known.reason) == known
    if count < MIN_REPORTS or event.authid or has_trapped or not is_same_otherwise:
        return believed
    first_departure = min(_freed_departures(amendment, known, reported.until), default=None)
    if first_departure is None or first_departure - LEAD <= amendment.clock:
        return believed
    review = add_seconds(first_departure, -LEAD.total_seconds())
    names = names_for(amendment)
    text = (
        f"{names.blockage(known)} is now expected to end at {names.time(reported.until)}. "
        f"The plan still allows for {names.time(known.until)}, "
        f"and brings its trains back at {names.time(review)} unless other news comes first"
    )
    amendment.add_notice("end_awaited", text)
    return replace(reported, until=known.until, estimate=replace(estimate, until=reported.until, review=review))


def due_blockages(situation: Situation, time: datetime) -> Iterator[str]:
    """Yield the ids of the blockages whose shorter estimate must be acted on by this time."""
    for blockage_id, blockage in situation.blockages.items():
        if blockage.estimate and blockage.estimate.review and blockage.estimate.review <= time:
            yield blockage_id


def adopt_reported_ends(amendment: Amendment, time: datetime) -> None:
    """Let each blockage that is due by this time end as it was last reported to."""
    due = list(due_blockages(amendment.situation, time))
    if not due:
        return
    blockages = amendment.situation.blockages.copy()
    for blockage_id in due:
        estimate = blockages[blockage_id].estimate
        assert estimate is not None
        settled = replace(estimate, until=None, review=None)
        blockages[blockage_id] = replace(blockages[blockage_id], until=estimate.until, estimate=settled)
    amendment.update_situation(blockages=blockages)
    recompute_timetable(amendment, scheduled_circulation(amendment))


def _freed_departures(amendment: Amendment, blockage: Blockage, until: datetime) -> Iterator[datetime]:
    """Yield when the stopped trips depart that would enter the section after a time."""
    situation = amendment.situation
    for trip in situation.scheduled_trips:
        passages = (
            passages_through(amendment.circulation.railway, trip, blockage) if trip.id in situation.stopped else ()
        )
        delay = situation.delays.get(trip.id)
        earliest = until.timestamp() - (60 * delay.arrival if delay else 0)
        if any(earliest <= passage.enters < blockage.end for passage in passages):
            yield trip.departure
