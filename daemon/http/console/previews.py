"""Remembers the latest what-ifs, so that applying one commits exactly the plan that it showed."""

from collections import deque
from datetime import datetime
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ....schemas.console import Proposal
from ....schemas.events import Change

MAX_REMEMBERED = 32


class _Choice(msgspec.Struct):
    """A choice, of which only the repair is kept, as JSON."""

    repair: msgspec.Raw


class _Outlook(msgspec.Struct):
    """The fields of an outlook that say which repair it showed."""

    based_on: int
    choices: tuple[_Choice, ...] = ()


class _Preview(NamedTuple):
    """A what-if that has been answered."""

    based_on: int
    question: bytes
    by: str | None
    time: datetime
    is_time_given: bool
    repair: msgspec.Raw


class PreviewMemory:
    """The last few what-ifs that this replica has answered, each with the repair that it showed."""

    def __init__(self) -> None:
        self._previews: deque[_Preview] = deque(maxlen=MAX_REMEMBERED)

    def remember(self, proposal: Proposal, event: Change, outlook_json: bytes) -> None:
        """Keep the repair of the outlook for a proposal, whose whole event is `event`."""
        outlook = msgspec.json.decode(outlook_json, type=_Outlook)
        if outlook.choices:
            preview = _Preview(
                based_on=outlook.based_on,
                question=_question(event),
                by=event.authid,
                time=event.time,
                is_time_given=proposal.time is not None,
                repair=outlook.choices[-1].repair.copy(),  # A mere view would keep the whole outlook in memory.
            )
            self._previews.append(preview)

    def with_repair(self, proposal: Proposal, event: Change) -> Proposal | None:
        """Return the proposal with the repair of its what-if, or None if it has a repair or had no what-if.

        If several dispatchers have tried the same, each gets what they saw last.
        """
        if event.data.preview is not None:
            return None
        asked = (proposal.based_on, _question(event))
        matches = [
            preview
            for preview in self._previews
            if (preview.based_on, preview.question) == asked and proposal.time in (None, preview.time)
        ]
        if not matches:
            return None
        preview = ([match for match in matches if match.by == event.authid] or matches)[-1]
        time = preview.time if preview.is_time_given else proposal.time
        return replace(proposal, data=proposal.data | {"preview": preview.repair}, time=time)


def _question(event: Change) -> bytes:
    """Return what an event asks, in a form that does not depend on how the request spelled it."""
    asked = (type(event).__name__, event.subject, replace(event.data, preview=None))
    return msgspec.json.encode(asked, order="deterministic")
