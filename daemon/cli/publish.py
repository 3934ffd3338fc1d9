"""`omloop publish` sends a plan or events to the log."""

from pathlib import Path

import anyio

from ...domain.errors import InputError
from .. import files
from ..decoding import decode_plan, parse_json
from ..log.address import LogAddress
from ..log.interface import PUBLISHER, OutgoingRecord
from ..observability import logging_setup
from ..records import publishing
from ..wording import counted
from .output import BAD_INPUT, DONE, print_faults, print_line
from .settings import DEFAULT_LOG_FLAGS, LogFlags


def publish(
    file: Path,
    /,
    *,
    log: LogFlags = DEFAULT_LOG_FLAGS,
) -> int:
    """Send a plan, or a file of events, to the daemon's log.

    Parameters
    ----------
    file
        A plan of any size, or events as JSON Lines. Malformed events are named and the rest are sent.
    """
    logging_setup.configure("error")
    address = log.address()
    raw = files.read_text(file)
    entries = files.json_documents(file, raw)
    if len(entries) == 1 and _is_plan(entries[0].raw):
        with files.locate_faults_in(file):
            plan = decode_plan(entries[0].raw)
            records = publishing.plan_records(plan)
        anyio.run(_append, address, records)
        print_line(f"Sent the plan of {plan.network} for {plan.day} to {address}.")
        return DONE

    records = []
    sent = 0
    for entry in entries:
        try:
            records += publishing.event_records(entry.raw)
            sent += 1
        except InputError as error:
            print_faults(error.within(entry.place))
    if records:
        anyio.run(_append, address, records)
        print_line(f"Sent {counted(sent, 'event')} to {address}.")
    return DONE if sent == len(entries) else BAD_INPUT


def _is_plan(raw: bytes) -> bool:
    """Return whether the JSON is meant as a plan, even a faulty one, and not as an event."""
    try:
        document = parse_json(raw)
    except InputError:
        return False
    if not isinstance(document, dict) or "specversion" in document:
        return False
    return "format" in document or "trips" in document


async def _append(address: LogAddress, records: list[OutgoingRecord]) -> None:
    async with address.open(PUBLISHER) as log:
        await log.append(records)
