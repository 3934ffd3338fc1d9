"""Loads the plans that the bridge follows, and keeps a ledger for each on disk."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from ...domain.errors import Fault, InputError, quoted
from ...domain.in_force import PlanInForce
from ...schemas.bridge import LEDGER_FORMAT, Ledger
from ...schemas.state import Versioned
from .. import files
from .followed_plan import FollowedPlan

FileVersion = tuple[Path, int, int]
"""A file with its modification time and its size."""


class LedgerStore:
    """The followed plans, each with the ledger of what the bridge has sent about it."""

    def __init__(self, plans: Sequence[Path], feed: Path, folder: Path) -> None:
        """`plans` are files, or folders of them. `feed` is the GTFS Schedule feed. `folder` holds the ledgers."""
        self._plan_paths = plans
        self._feed = feed
        self._folder = folder
        self._plans: dict[FileVersion, FollowedPlan] = {}
        self.ledgers: dict[FollowedPlan, Ledger] = {}

    def refresh(self, afresh: bool = False) -> None:
        """Load new and changed plans. With `afresh`, their saved ledgers are ignored.

        For a bad plan this raises `InputError`, and keeps the old ones.
        """
        plans = {}
        for file in dict.fromkeys(self._plan_files()):
            status = file.stat()
            version = file, status.st_mtime_ns, status.st_size
            plans[version] = self._plans.get(version) or self._load_plan(file)
        if len({self._ledger_path(plan) for plan in plans.values()}) < len(plans):
            raise InputError(Fault("--plan", "two of the plans are for the same network and day"))
        self.ledgers = {plan: self.ledgers.get(plan) or self._load_ledger(plan, afresh) for plan in plans.values()}
        self._plans = plans

    def save(self, plan: FollowedPlan, ledger: Ledger) -> None:
        """Write a plan's ledger durably, and make it the current one."""
        files.write_atomically(self._ledger_path(plan), msgspec.json.encode(ledger) + b"\n", durable=True)
        self.ledgers[plan] = ledger

    def _plan_files(self) -> Iterator[Path]:
        for path in self._plan_paths:
            if path.is_dir():
                yield from sorted(path.glob("[!.]*.json*"))
            else:
                yield path

    def _load_plan(self, file: Path) -> FollowedPlan:
        in_force = files.read_plan(file)
        with files.locate_faults_in(file):
            return FollowedPlan(in_force, self._feed)

    def _ledger_path(self, plan: FollowedPlan) -> Path:
        return self._folder / files.FileNames().unique_name(f"{plan.in_force.day}-{plan.in_force.network}")

    def _load_ledger(self, plan: FollowedPlan, afresh: bool) -> Ledger:
        """Return the saved ledger if it is for this very plan, or else an empty one.

        A daemon forgets the events when it is given another plan, and so does the bridge.
        """
        path = self._ledger_path(plan)
        empty = Ledger(format=LEDGER_FORMAT, plan=_plan_digest(plan.in_force))
        if afresh or not path.exists():
            return empty
        raw = path.read_bytes()
        try:
            saved_format = msgspec.json.decode(raw, type=Versioned).format
            if saved_format != LEDGER_FORMAT:
                cause = f"has the format {quoted(saved_format)}, from a later Omloop. Upgrade this one"
                raise InputError(Fault(str(path), cause))
            saved = msgspec.json.decode(raw, type=Ledger)
        except msgspec.DecodeError as error:
            raise InputError(Fault(str(path), f"is damaged: {error}. Start with --afresh")) from None
        return saved if saved.plan == empty.plan else empty


def _plan_digest(plan: PlanInForce) -> str:
    """Return a digest of fields that every release has, so that an upgrade does not make the plan look new."""
    timetable = plan.circulation.timetable
    compositions = plan.circulation.compositions
    trips = [
        (trip, timetable.departure[trip], timetable.arrival[trip], compositions[trip]) for trip in timetable.order
    ]
    return hashlib.sha256(msgspec.json.encode(trips)).hexdigest()
