"""The child process that evaluates what-ifs, and the protocol on its standard input and output.

A frame is a length and that many bytes. A request is a frame with the options, one with a plan and one with an
event. The response is a frame with `OK` or `REFUSED`, and one with the outlook or the reason.
"""

import os
import struct
import sys
from functools import lru_cache
from typing import BinaryIO

import msgspec

from ....domain.errors import Fault, InputError
from ....domain.in_force import PlanInForce
from ....schemas.console import Outlook
from ....schemas.events import Change, PlanLoaded, PlanPart
from ....schemas.options import Options
from ....search.warm_up import warm_up
from ...decoding import decode_event, decode_plan
from ...engine import Engine
from ...observability import logging_setup
from ...storage import journal

FRAME_HEADER = struct.Struct("!I")
FRAMES_PER_REQUEST = 3
OK = b"ok"
REFUSED = b"refused"
NICENESS = 5
"""Enough to let the daemon read and commit first. During a search this process is stopped altogether."""


def encode_frames(*contents: bytes) -> bytes:
    """Return one frame for each of the contents, joined."""
    return b"".join(FRAME_HEADER.pack(len(content)) + content for content in contents)


@lru_cache(maxsize=1)
def load_plan(plan_json: bytes) -> PlanInForce:
    """Return the plan with this JSON. The last one is kept, since what-ifs on one revision come in a row."""
    return PlanInForce.of(decode_plan(plan_json))


def compute_outlook(engine: Engine, event: Change) -> Outlook:
    """Return the revision that the event would give, with its choices. Raises `InputError` if it does not apply."""
    plan = engine.plan_for(event)
    if (revised := engine.preview(event)) is None:
        raise InputError(Fault("id", "this event has been applied already"))
    entry = journal.build_entry(plan, revised.plan, revised.report, (event.id,), whole=True)
    return Outlook(based_on=plan.revision, entry=entry, plan=revised.plan.document(), choices=revised.choices)


def main() -> None:
    """Serve requests until the daemon closes the pipe."""
    os.nice(NICENESS)
    logging_setup.configure("error")
    warm_up()
    while True:
        request = [_read_frame(sys.stdin.buffer) for _ in range(FRAMES_PER_REQUEST)]
        if not all(request):
            return
        sys.stdout.buffer.write(_respond(*request))
        sys.stdout.buffer.flush()


def _respond(options_json: bytes, plan_json: bytes, event_json: bytes) -> bytes:
    engine = Engine(msgspec.json.decode(options_json, type=Options))
    engine.put_in_force(load_plan(plan_json))
    event = decode_event(event_json)
    assert not isinstance(event, PlanLoaded | PlanPart)
    try:
        outlook = compute_outlook(engine, event)
    except InputError as error:
        return encode_frames(REFUSED, str(error).encode(errors="replace"))
    return encode_frames(OK, msgspec.json.encode(outlook))


def _read_frame(stream: BinaryIO) -> bytes:
    """Return the content of the next frame, which is empty once the daemon is gone."""
    header = stream.read(FRAME_HEADER.size)
    if len(header) < FRAME_HEADER.size:
        return b""
    (length,) = FRAME_HEADER.unpack(header)
    return stream.read(length)
