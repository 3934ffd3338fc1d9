"""The checks of a day's latest revision. Each yields its faults in words."""

import math
from itertools import pairwise, product

from tests.support.physics.plans import ROUNDING, seconds


def faults(day):
    """Return all that is impossible in the latest revision of a `History`, or is against the manual."""
    checks = (_duties, _past, _blockages, _pieces, _empty_runs, _holds, _requests, _service, _report)
    return [fault for check in checks for fault in check(day)]


def _least_wait(day, first, second):
    """Return the time that a unit needs between two trips."""
    station = day.plan.stations[second.route[0]]
    transition = day.plan.links.get((first.id, second.id))
    if transition is None:
        return 60 * station.get("reallocation_minutes", 30)
    if not transition.get("turning"):
        return 0
    turn = 60 * station.get("min_turn_minutes", 5)
    if day.schedule.links.get((first.whole, second.whole), {}).get("turning"):
        arriving, departing = day.schedule.runs[first.whole], day.schedule.runs[second.whole]
        if arriving.route[-1] == second.route[0]:
            return min(turn, departing.departure - arriving.arrival)
    return turn


def _duties(day):
    for unit in day.schedule.document["units"]:
        name = unit["id"]
        duty = day.plan.duties[name]
        if duty and duty[0].route[0] != unit["start"]:
            yield f"{name} jumps from its start to {duty[0].id}"
        for first, second in pairwise(duty):
            if first.route[-1] != second.route[0]:
                yield f"{name} jumps from {first.id} to {second.id}"
            elif second.departure < first.arrival:
                yield f"{name} is on {first.id} and {second.id} at once"
            elif second.departure + ROUNDING < first.arrival + _least_wait(day, first, second):
                yield f"{name} has too little time between {first.id} and {second.id}"
        for run, (since, until) in product(duty, day.absences[name]):
            if since <= run.departure < until:
                yield f"{name} leaves on {run.id} while withdrawn"


def _past(day):
    """Up to the clock, trains are where the revision before had them."""
    for old in day.before.covered:
        if old.departure < day.now:
            yield from _train_that_has_left(day, old, day.plan.runs.get(old.id))
    for run in day.plan.covered:
        old = day.before.runs.get(run.id)
        has_left = old is not None and old.units and old.departure < day.now
        if run.departure < day.now and not has_left and run.id not in day.reported:
            yield f"{run.id} is made to leave in the past"


def _train_that_has_left(day, old, new):
    if new is None:
        yield f"{old.id} has left, and is erased"
        return
    if new.units != old.units:
        yield f"{old.id} has left, and gets other units"
    if abs(new.departure - old.departure) > ROUNDING:
        yield f"{old.id} has left, and gets another departure"
    reached = old.stops_before(day.now)
    if not set(old.route[: reached + 1]) <= set(new.route):
        yield f"{old.id} is moved back along the line"
    elif old.id not in day.reported:
        if reached == len(old.route) < len(new.route):
            whole = day.schedule.runs.get(new.whole)  # An empty run has no scheduled times.
            running_time = whole.time_at(new.route[reached]) - whole.time_at(old.route[-1]) if whole else 0
            if new.times[reached] + ROUNDING < day.now + running_time:
                yield f"{old.id} had stopped, and goes on in the past"
        for station, then, time in zip(old.route[1:], old.times[1:], new.times[1:], strict=False):
            if min(then, time) + ROUNDING < day.now and abs(then - time) > ROUNDING:
                yield f"{old.id} gets another time at {station} in the past"


def _blockages(day):
    last_arrival = max(run.arrival for run in day.schedule.runs.values() if run.id not in day.cancelled)
    for name, blockage in day.open_blockages().items():
        for run in day.plan.covered:
            if (passage := run.passage(blockage.legs)) is None:
                continue
            enters, leaves = (run.times[stop] for stop in passage)
            if run.id in blockage.trapped:
                if leaves + ROUNDING < (last_arrival if blockage.until == math.inf else blockage.until):
                    yield f"{run.id} is trapped, and gets out before the end of {name}"
            elif enters + ROUNDING < blockage.until and leaves - ROUNDING > max(blockage.since, day.now):
                if enters >= day.now and day.stops_reached.get(run.id, 0) <= passage[0]:
                    yield f"{run.id} enters {name}"
                elif run.id not in blockage.warned:
                    yield f"{run.id} is inside {name} without a notice"


def _pieces(day):
    """What runs of a trip lies on its route once, is neither early nor too fast, and has its share of it."""
    for whole in day.schedule.runs.values():
        legs = [leg for run in day.plan.pieces(whole.id) for leg in pairwise(run.route)]
        if len(set(legs)) < len(legs):
            yield f"the pieces of {whole.id} overlap"
        for run in day.plan.pieces(whole.id):
            if not set(pairwise(run.route)) <= set(pairwise(whole.route)):
                yield f"{run.id} leaves the route of its trip"
                continue
            km = whole.km[whole.route.index(run.route[-1])] - whole.km[whole.route.index(run.route[0])]
            if abs(run.km[-1] - km) > 0.11:
                yield f"{run.id} has not its share of the km"
            is_shared = run.is_piece or len(day.plan.pieces(whole.id)) > 1
            if is_shared and abs(run.importance / whole.importance - km / whole.km[-1]) > 0.01:
                yield f"{run.id} has not its share of the importance"
            lateness = [time - whole.time_at(station) for station, time in zip(run.route, run.times, strict=True)]
            if any(later + ROUNDING < earlier for earlier, later in pairwise([0, *lateness])):
                yield f"{run.id} runs early or too fast"
            if run.route[-1] == whole.route[-1] and lateness[-1] + ROUNDING < day.delays.get(run.id, 0):
                yield f"{run.id} is less late than reported"


def _empty_runs(day):
    """An empty run keeps to the track, and is no faster than the fastest trip."""
    fastest = {}
    for run in day.schedule.runs.values():
        for leg, (start, end) in zip(pairwise(run.route), pairwise(run.times), strict=True):
            fastest[frozenset(leg)] = min(end - start, fastest.get(frozenset(leg), math.inf))
    for run in day.plan.runs.values():
        least = sum(fastest.get(frozenset(leg), math.inf) for leg in pairwise(run.route))
        # The plan states no passing times for an empty run, so one that is cut short has an estimated arrival.
        is_cut_short = len(run.route) < day.longest_routes[run.id]
        is_possible = run.is_empty and (is_cut_short or least <= run.arrival - run.departure + ROUNDING)
        if run.whole not in day.schedule.runs and not is_possible:
            yield f"{run.id} is no trip, and no possible empty run"


def _holds(day):
    limit = 60 * day.schedule.document.get("rules", {}).get("max_hold_minutes", 0)
    for run in day.plan.covered:
        if run.hold > limit + ROUNDING:
            yield f"{run.id} is held for longer than the limit"
        if run.hold and run.departure > max(_earliest_departures(day, run)) + ROUNDING:
            yield f"{run.id} is held for longer than it needs"
        if limit and not run.is_empty and run.departure - run.hold > max(_reported_departures(day, run)) + ROUNDING:
            yield f"{run.id} leaves later than its hold and the reports explain"
    minutes = sum(run.hold for run in day.plan.covered) / 60
    weight = day.schedule.document.get("weights", {}).get("delay_minute", 5000)
    amount, cost = (day.plan.report[part].get("delay_minute", 0) for part in ("amounts", "cost"))
    if abs(amount - minutes) > 0.01 or abs(cost - weight * minutes) > 0.01 * weight:
        yield "the holds do not cost what the report says"


def _earliest_departures(day, run):
    """Yield the times before which a held trip cannot leave."""
    yield day.now
    for unit in run.units:
        duty = day.plan.duties[unit]
        if position := duty.index(run):
            previous = duty[position - 1]
            yield previous.arrival + _least_wait(day, previous, run)
            if day.plan.links.get((previous.id, run.id), {}).get("needs_min_turn"):
                yield previous.arrival + 60 * day.plan.stations[run.route[0]].get("min_turn_minutes", 5)
    if len(day.plan.arriving(run)) > 1:
        # A train that combines keeps the hold of the fallback plan, which the revision does not show.
        yield run.departure
    for blockage in day.open_blockages().values():
        if passage := run.passage(blockage.legs):
            yield min(run.departure, blockage.until - (run.times[passage[0]] - run.departure))


def _reported_departures(day, run):
    """Yield the times until which a trip is late as a fact: by its own report, or by that of its service."""
    yield day.schedule.runs[run.whole].time_at(run.route[0])
    if run.id in day.ever_delayed:
        yield run.departure
    if run.id in day.before.runs:
        yield min(day.now, day.before.runs[run.id].departure)
    for arriving in day.plan.arriving(run):
        if not day.plan.links[arriving.id, run.id].get("turning"):
            yield arriving.arrival
    # The delay of a service is a fact for its next trip, even if that then gets other units.
    for (earlier, later), transition in day.schedule.links.items():
        if later == run.id and not transition.get("turning"):
            yield from (piece.arrival - piece.hold for piece in day.plan.pieces(earlier))


def _requests(day):
    """Traffic control has been asked for each hold as it now is, and for no other."""
    for run in day.plan.covered:
        if run.departure < day.now:
            continue
        arriving = [other for other in day.plan.arriving(run) if other.units]
        runs_on_late = any(
            other.arrival + ROUNDING >= run.departure and not day.plan.links[other.id, run.id].get("turning")
            for other in arriving
        )
        request = day.requests.get(run.id)
        is_over = run.departure < day.now + ROUNDING
        if request is None and run.hold and not runs_on_late and not is_over:
            yield f"{run.id} is held without an instruction"
        minute = int(run.departure // 60 % (24 * 60))
        if request is not None and f"until {minute // 60:02}:{minute % 60:02}" not in request:
            yield f"{run.id} does not leave when traffic control was asked to let it"


def _service(day):
    """Cancelled trips are gone, and trips that are due after all blockages are whole."""
    reopening = max([day.now, *(blockage.until for blockage in day.blockages.values())])
    later = {run.id for run in day.schedule.runs.values() if run.departure >= reopening} - day.cancelled
    for whole in day.schedule.runs.values():
        pieces = [(run.id, run.route, run.is_piece) for run in day.plan.pieces(whole.id)]
        if whole.id in day.cancelled and pieces:
            yield f"{whole.id} is cancelled, and runs"
        if whole.id in later and pieces != [(whole.id, whole.route, False)]:
            yield f"{whole.id} is not whole after the reopening"
    if any(day.absences.values()):
        return  # A withdrawal may drop a transition.
    for link, transition in day.schedule.links.items():
        is_due = later.issuperset(transition["arriving"] + transition["departing"])
        # A junction of an uncovered train is out of use as a whole while one of its portions is late.
        is_covered = link[1] in day.plan.runs and day.plan.runs[link[1]].units
        pairs = [link] if is_covered else product(transition["arriving"], transition["departing"])
        is_in_time = all(_is_in_time(day, *pair) for pair in pairs)
        if is_due and not transition.get("turning") and link not in day.plan.links and is_in_time:
            yield f"{link[0]} does not go on as {link[1]} after the reopening"


def _is_in_time(day, arriving, departing):
    runs = day.plan.runs
    return arriving in runs and departing in runs and runs[arriving].arrival <= runs[departing].departure


def _report(day):
    report = day.plan.report
    if report.get("fallback"):
        yield "the search fell back"
    if report.get("unexplained_trips"):
        yield f"the report cannot explain {report['unexplained_trips']}"
    for instruction in report.get("instructions", ()):
        if seconds(instruction["time"]) < day.now:
            yield f"an instruction is for the past: {instruction['text']}"
