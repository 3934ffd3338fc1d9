"""The process that answers what-ifs.

A request is a frame with the options, one with a plan and one with an event. The answer is a frame with `OK` or
`REFUSED`, and one with the outlook or the reason.
"""

import os
import struct
import sys
from typing import BinaryIO

import msgspec

from ....domain.errors import Fault, InputError
from ....domain.in_force import PlanInForce
from ....schemas.console import Outlook
from ....schemas.events import PlanLoaded, PlanPart
from ....schemas.options import Options
from ....search.warm_up import warm_up
from ...decoding import decode_event, decode_plan
from ...engine import Engine
from ...observability import logging_setup
from ...storage import journal

LENGTH = struct.Struct("!I")
OK, REFUSED = b"ok", b"refused"
NICENESS = 5
"""Enough to let the daemon read and commit first. During a search this process is stopped altogether."""


def framed(*contents: bytes) -> bytes:
    return b"".join(part for content in contents for part in (LENGTH.pack(len(content)), content))


def outlook(options: Options, plan: PlanInForce, raw: bytes) -> Outlook:
    engine, event = Engine(options), decode_event(raw)
    assert not isinstance(event, PlanLoaded | PlanPart)
    engine.put_in_force(plan)
    if (revised := engine.answer(event)) is None:
        raise InputError(Fault("id", "this event has been applied already"))
    entry = journal.entry_of(plan, revised.plan, revised.report, (event.id,), whole=True)
    return Outlook(based_on=plan.revision, entry=entry, plan=revised.plan.document())


def main() -> None:
    os.nice(NICENESS)
    logging_setup.configure("error")
    warm_up()
    while all(request := [_frame(sys.stdin.buffer) for _ in range(3)]):
        options, plan = msgspec.json.decode(request[0], type=Options), PlanInForce.of(decode_plan(request[1]))
        try:
            answer = OK, msgspec.json.encode(outlook(options, plan, request[2]))
        except InputError as error:
            answer = REFUSED, str(error).encode(errors="replace")
        sys.stdout.buffer.write(framed(*answer))
        sys.stdout.buffer.flush()


def _frame(stream: BinaryIO) -> bytes:
    """Empty once the daemon is gone."""
    header = stream.read(LENGTH.size)
    return stream.read(*LENGTH.unpack(header)) if len(header) == LENGTH.size else b""
