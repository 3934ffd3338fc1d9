"""The plans that the bridge follows, each with its ledger on disk."""

import hashlib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import msgspec

from ...domain.building.remarks import ImportRemarks
from ...domain.errors import Fault, InputError, quoted
from ...domain.in_force import PlanInForce
from ...schemas.bridge import LEDGER_FORMAT, Ledger
from ...schemas.state import Versioned
from .. import files
from ..formats.gtfs.feed import open_feed
from ..formats.gtfs.routes import Selection
from ..formats.gtfs.schedule import Schedule, read_schedule
from .matching import Day


class LedgerStore:
    def __init__(self, plans: Sequence[Path], feed: Path, folder: Path) -> None:
        """`plans` are files, or folders of them."""
        self._plans, self._feed, self._folder = plans, feed, folder
        self._days: dict[tuple[Path, int, int], Day] = {}
        self.ledgers: dict[Day, Ledger] = {}

    def refresh(self, afresh: bool = False) -> None:
        """Takes in new and changed plans. For a bad one it raises `InputError`, and keeps the old ones."""
        found = [
            file for path in self._plans for file in (sorted(path.glob("[!.]*.json*")) if path.is_dir() else [path])
        ]
        schedules: dict[date, Schedule] = {}
        days = {}
        for file in dict.fromkeys(found):
            key = file, file.stat().st_mtime_ns, file.stat().st_size
            days[key] = self._days.get(key) or self._day(file, schedules)
        if len({self._path(day) for day in days.values()}) < len(days):
            raise InputError(Fault("--plan", "two of the plans are for the same network and day"))
        ledgers = {day: self.ledgers.get(day) or self._restored(day, afresh) for day in days.values()}
        self._days, self.ledgers = days, ledgers

    def keep(self, day: Day, ledger: Ledger) -> None:
        files.write(self._path(day), msgspec.json.encode(ledger) + b"\n", durable=True)
        self.ledgers[day] = ledger

    def _day(self, file: Path, schedules: dict[date, Schedule]) -> Day:
        plan = files.read_plan(file)
        if plan.day not in schedules:
            with open_feed(self._feed, ImportRemarks()) as feed:
                schedules[plan.day] = read_schedule(feed, plan.day, Selection())
        day = Day(plan, schedules[plan.day])
        if not any(journey.id in day.timetable.trips for journey in day.schedule.journeys):
            raise InputError(
                Fault(str(file), f"shares no trip id with {self._feed}; give the feed that it came from")
            )
        return day

    def _path(self, day: Day) -> Path:
        return self._folder / files.FileNames().of(f"{day.plan.day}-{day.plan.network}")

    def _restored(self, day: Day, afresh: bool) -> Ledger:
        """A daemon forgets the events when it is given another plan, and so does the bridge."""
        path, new = self._path(day), Ledger(format=LEDGER_FORMAT, plan=_digest(day.plan))
        if afresh or not path.exists():
            return new
        try:
            if (found := msgspec.json.decode(raw := path.read_bytes(), type=Versioned).format) != LEDGER_FORMAT:
                raise InputError(
                    Fault(str(path), f"has the format {quoted(found)}, from a later Omloop. Upgrade this one")
                )
            ledger = msgspec.json.decode(raw, type=Ledger)
        except msgspec.DecodeError as error:
            raise InputError(Fault(str(path), f"is damaged: {error}. Start with --afresh")) from None
        return ledger if ledger.plan == new.plan else new


def _digest(plan: PlanInForce) -> str:
    """Of fields that every release has, so that an upgrade does not make the plan look new."""
    timetable, trains = plan.circulation.timetable, plan.circulation.compositions
    facts = [(name, timetable.departure[name], timetable.arrival[name], trains[name]) for name in timetable.order]
    return hashlib.sha256(msgspec.json.encode(facts)).hexdigest()
