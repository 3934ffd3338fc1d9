import math
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack
from typing import Annotated, Literal

import anyio
from cyclopts import Parameter, validators

from ..log.address import LogAddress
from ..log.interface import TAIL, Record, Topic
from ..observability import logging_setup
from .output import DONE, complain
from .record_text import Form, lines
from .settings import EMBEDDED, LogFlags

Render = Callable[[Topic, Record], list[bytes]]


def tail(
    *,
    only: Literal["revisions", "rejected"] | None = None,
    network: str | None = None,
    last: Annotated[float | None, Parameter(validator=validators.Number(gte=0))] = None,
    no_follow: bool = False,
    form: Annotated[Form, Parameter(name="--format")] = "text",
    explain: bool = False,
    log: LogFlags = EMBEDDED,
) -> int:
    """Follow revisions and rejections.

    Parameters
    ----------
    only
        One of the two topics.
    network
        Only the records with this key.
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
        is_wanted = record.timestamp >= since and key in (None, record.key)
        return lines(topic, record, form, explain) if is_wanted else []

    anyio.run(
        _tail, log.address(), (Topic(only),) if only else TAIL.reads, render, minutes is not None, not no_follow
    )
    return DONE


async def _tail(address: LogAddress, topics: tuple[Topic, ...], render: Render, past: bool, future: bool) -> None:
    async with address.open(TAIL._replace(reads=topics)) as log, AsyncExitStack() as stack:
        # The future is opened first, so that nothing falls between the two. What is in both is printed once.
        later = {t: await stack.enter_async_context(log.follow(t, past=False)) for t in topics if future}
        earlier, seen = [], {}
        for topic in topics if past else ():
            async with log.follow(topic, future=False) as records:
                async for record in records:
                    seen[topic, record.partition] = record.offset
                    if rendered := render(topic, record):
                        earlier.append((record.timestamp, rendered))
        for _, rendered in sorted(earlier, key=lambda pair: pair[0]):
            _print(rendered)

        async def follow(topic: Topic, records: AsyncIterator[Record]) -> None:
            async for record in records:
                if record.offset > seen.get((topic, record.partition), -1):
                    _print(render(topic, record))

        if future:
            complain(f"Following {' and '.join(f'{address.prefix}.{t}' for t in topics)}. Stop with Ctrl-C.")
        async with anyio.create_task_group() as tasks:
            for topic, records in later.items():
                tasks.start_soon(follow, topic, records)


def _print(rendered: list[bytes]) -> None:
    for line in rendered:
        if sys.stdout.isatty():
            print(logging_setup.escape_controls(line.decode(errors="backslashreplace")), flush=True)
        else:
            sys.stdout.buffer.write(line + b"\n")
            sys.stdout.buffer.flush()
