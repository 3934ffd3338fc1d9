"""Keeps what-ifs out of the way of real events: in another process, which stands still while one is answered."""

import contextlib
import os
import signal
import sys
from dataclasses import replace

import anyio
import anyio.abc
import msgspec
from anyio.streams.buffered import BufferedByteReceiveStream

from ....domain.errors import Fault, InputError
from ....schemas.options import Options
from ...observability.status import Status
from . import what_if_process

MOST_WAITING = 4
IDLE_SECONDS = 300
PATIENCE_SECONDS = 60


class TooMany(Exception):
    pass


class Unfinished(Exception):
    pass


class WhatIf:
    def __init__(self, options: Options, status: Status) -> None:
        self._options, self._status = replace(options, max_budget=options.budget), status
        self._turn, self._waiting = anyio.Lock(), 0
        self._process: anyio.abc.Process | None = None
        self._last_used = 0.0
        status.on_busy = self._give_way

    async def answer(self, plan: bytes, event: bytes) -> bytes:
        """An `Outlook` as JSON. Raises `InputError` if the event does not apply."""
        if self._waiting >= MOST_WAITING:
            raise TooMany
        self._waiting += 1
        try:
            async with self._turn:
                verdict, content = await self._ask(
                    what_if_process.framed(msgspec.json.encode(self._options), plan, event)
                )
        finally:
            self._waiting, self._last_used = self._waiting - 1, anyio.current_time()
        if verdict != what_if_process.OK:
            raise InputError(Fault("", content.decode()))
        return content

    async def tend(self) -> None:
        """Until cancelled. A process that nobody uses gives its memory back."""
        try:
            while True:
                await anyio.sleep(IDLE_SECONDS / 10)
                if not self._waiting and anyio.current_time() - self._last_used > IDLE_SECONDS:
                    await self._end()
        finally:
            await self._end()

    async def _ask(self, request: bytes) -> list[bytes]:
        try:
            with anyio.fail_after(PATIENCE_SECONDS + self._options.budget):
                process = await self._started()
                assert process.stdin is not None
                assert process.stdout is not None
                await process.stdin.send(request)
                answers = BufferedByteReceiveStream(process.stdout)
                return [await _frame(answers), await _frame(answers)]
        except BaseException as error:
            await self._end()
            if isinstance(error, TimeoutError):
                raise Unfinished("real events kept the daemon busy; try again") from None
            if isinstance(
                error, OSError | anyio.IncompleteRead | anyio.BrokenResourceError | anyio.ClosedResourceError
            ):
                raise Unfinished("the what-if failed; the daemon's log may say why") from None
            raise

    async def _started(self) -> anyio.abc.Process:
        if self._process is None or self._process.returncode is not None:
            await self._end()
            # In a group of its own, so that its solver stands still too, and the system ends it if it is left so.
            command = [
                sys.executable,
                "-P",
                "-c",
                f"import os; os.setpgid(0, 0); from {what_if_process.__name__} import main; main()",
            ]
            self._process = await anyio.open_process(command, stderr=None)
            self._give_way(bool(self._status.due))
        return self._process

    def _give_way(self, is_busy: bool) -> None:
        self._signal(signal.SIGSTOP if is_busy else signal.SIGCONT)

    def _signal(self, number: signal.Signals) -> None:
        if self._process is not None and self._process.returncode is None:
            for send in (os.kill, os.killpg):  # It may not have made its group yet.
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    send(self._process.pid, number)

    async def _end(self) -> None:
        self._signal(signal.SIGKILL)
        process, self._process = self._process, None
        if process is not None:
            with anyio.CancelScope(shield=True):
                await process.aclose()


async def _frame(stream: BufferedByteReceiveStream) -> bytes:
    return await stream.receive_exactly(
        *what_if_process.LENGTH.unpack(await stream.receive_exactly(what_if_process.LENGTH.size))
    )
