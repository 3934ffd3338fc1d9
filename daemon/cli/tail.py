"""`omloop tail` prints the revisions and rejections in the log, or its orders."""

import math
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack
from functools import partial
from typing import Annotated, Literal

import anyio
from cyclopts import Parameter, validators

from ..log.address import LogAddress
from ..log.interface import TAIL, Log, Record, Topic
from ..observability import logging_setup
from .output import DONE, print_error
from .record_text import RecordFormat, network_of_record, record_lines
from .settings import DEFAULT_LOG_FLAGS, LogFlags

Render = Callable[[Topic, Record], list[bytes]]
"""A function that returns the lines to print for a record, or none to skip it."""


def tail(
    *,
    only: Literal["revisions", "rejected", "orders"] | None = None,
    network: str | None = None,
    last: Annotated[float | None, Parameter(validator=validators.Number(gte=0))] = None,
    no_follow: bool = False,
    form: Annotated[RecordFormat, Parameter(name="--format")] = "text",
    explain: bool = False,
    log: LogFlags = DEFAULT_LOG_FLAGS,
) -> int:
    """Follow revisions and rejections.

    Parameters
    ----------
    only
        One of those two topics, or the open orders instead.
    network
        Only the records of this network.
    last
        Start this many minutes back, or with inf at the oldest record.
    no_follow
        Stop at the newest record. Without --last, start at the oldest.
    form
        With json, an object for each record. With raw, its value, which suits omloop publish.
    explain
        Also print each revision's notices and instructions, and why trips are uncovered.
    """
    logging_setup.configure("error")
    minutes = math.inf if last is None and no_follow else last
    since = -math.inf if minutes is None else time.time() - 60 * minutes
    key = None if network is None else network.encode(errors="surrogateescape")

    def render(topic: Topic, record: Record) -> list[bytes]:
        is_wanted = record.timestamp >= since and (key is None or key == network_of_record(topic, record))
        return record_lines(topic, record, form, explain) if is_wanted else []

    topics = (Topic(only),) if only else TAIL.reads
    anyio.run(partial(_tail, log.address(), topics, render, past=minutes is not None, future=not no_follow))
    return DONE


async def _tail(
    address: LogAddress, topics: tuple[Topic, ...], render: Render, *, past: bool, future: bool
) -> None:
    """Print the records that the topics hold if `past` is set, and then those that arrive if `future` is."""
    async with address.open(TAIL._replace(reads=topics)) as log, AsyncExitStack() as stack:
        # The future is opened first, so that nothing falls between the two. What is in both is printed once.
        streams = {}
        if future:
            for topic in topics:
                streams[topic] = await stack.enter_async_context(log.follow(topic, past=False))
        last_offsets = await _print_past(log, topics, render) if past else {}

        async def follow(topic: Topic, records: AsyncIterator[Record]) -> None:
            async for record in records:
                if record.offset > last_offsets.get((topic, record.partition), -1):
                    _print_lines(render(topic, record))

        if future:
            names = " and ".join(f"{address.prefix}.{topic}" for topic in topics)
            print_error(f"Following {names}. Stop with Ctrl-C.")
        async with anyio.create_task_group() as tasks:
            for topic, records in streams.items():
                tasks.start_soon(follow, topic, records)


async def _print_past(log: Log, topics: tuple[Topic, ...], render: Render) -> dict[tuple[Topic, int], int]:
    """Print the records of all topics in order of time. Return the last offset of each topic and partition."""
    last_offsets = {}
    timed_lines = []
    for topic in topics:
        async with log.follow(topic, future=False) as records:
            async for record in records:
                last_offsets[topic, record.partition] = record.offset
                if lines := render(topic, record):
                    timed_lines.append((record.timestamp, lines))
    for _, lines in sorted(timed_lines, key=lambda pair: pair[0]):
        _print_lines(lines)
    return last_offsets


def _print_lines(lines: list[bytes]) -> None:
    """Print lines as they are to a pipe or a file, and with control characters escaped to a terminal."""
    for line in lines:
        if sys.stdout.isatty():
            print(logging_setup.escape_controls(line.decode(errors="backslashreplace")), flush=True)
        else:
            sys.stdout.buffer.write(line + b"\n")
            sys.stdout.buffer.flush()
