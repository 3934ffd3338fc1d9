"""Runs what-ifs. Those that search run in a child process, which is suspended while a real event is answered."""

import contextlib
import os
import signal
import sys
from dataclasses import replace

import anyio
import anyio.abc
import anyio.to_thread
import msgspec
from anyio.streams.buffered import BufferedByteReceiveStream

from ....domain.errors import Fault, InputError
from ....schemas.dispatching import ProposalAccepted, ProposalDeclined
from ....schemas.events import Change
from ....schemas.options import Options
from ...engine import Engine
from ...observability.status import DaemonStatus
from . import what_if_process
from .requests import ProposedEvent

MAX_PENDING = 4
"""The what-if that runs, and those that wait for it."""
MAX_PENDING_WITHOUT_SEARCH = 16
MAX_IDLE_SECONDS = 300
IDLE_CHECK_SECONDS = 30
MAX_DELAY_SECONDS = 60
"""How long a what-if may take beyond its time budget, for the process to start and for real events to go first."""

_PIPE_ERRORS = (OSError, anyio.IncompleteRead, anyio.BrokenResourceError, anyio.ClosedResourceError)


class WhatIfQueueFull(Exception):
    """Too many what-ifs are pending to take another."""


class WhatIfFailed(Exception):
    """The child process gave no result, because it took too long or ended."""


class WhatIfRunner:
    """Evaluates what-ifs one at a time, in a child process that it starts on demand.

    Those that need no search have a queue of their own and run in a thread, so that they wait for no search.
    """

    def __init__(self, options: Options, status: DaemonStatus) -> None:
        self._options = replace(options, max_budget=options.budget)
        self._status = status
        self._lock = anyio.Lock()
        self._process: anyio.abc.Process | None = None
        self._last_used = 0.0
        self._thread_limiter = anyio.CapacityLimiter(1)
        status.on_busy_changed = self._set_suspended

    async def evaluate(self, plan_json: bytes, proposed: ProposedEvent) -> bytes:
        """Return the JSON of the `Outlook` for this event.

        Raises `InputError` if the event does not apply, and otherwise `WhatIfQueueFull` or `WhatIfFailed`.
        """
        if _needs_search(proposed.event):
            return await self._evaluate_in_process(plan_json, proposed.json)
        return await self._evaluate_in_thread(plan_json, proposed.event)

    async def _evaluate_in_thread(self, plan_json: bytes, event: Change) -> bytes:
        if self._thread_limiter.statistics().tasks_waiting >= MAX_PENDING_WITHOUT_SEARCH:
            raise WhatIfQueueFull
        key = (event.subject, str(event.data.day))
        local_plan = self._status.in_force[key] if self._status.documents.get(key) is plan_json else None

        def evaluate() -> bytes:
            plan = local_plan or what_if_process.load_plan(plan_json)
            engine = Engine(self._options)
            engine.plans[plan.network, plan.day] = plan  # `put_in_force` would prepare a search.
            return msgspec.json.encode(what_if_process.compute_outlook(engine, event))

        return await anyio.to_thread.run_sync(evaluate, limiter=self._thread_limiter)

    async def _evaluate_in_process(self, plan_json: bytes, event_json: bytes) -> bytes:
        if self._status.pending_what_ifs >= MAX_PENDING:
            raise WhatIfQueueFull
        self._status.pending_what_ifs += 1
        try:
            async with self._lock:
                request = what_if_process.encode_frames(msgspec.json.encode(self._options), plan_json, event_json)
                outcome, content = await self._exchange(request)
        finally:
            self._status.pending_what_ifs -= 1
            self._last_used = anyio.current_time()
        if outcome != what_if_process.OK:
            raise InputError(Fault("", content.decode()))
        return content

    async def stop_when_idle(self) -> None:
        """End the child process whenever it has been idle, to free its memory, and when this task is cancelled."""
        try:
            while True:
                await anyio.sleep(IDLE_CHECK_SECONDS)
                if not self._status.pending_what_ifs and anyio.current_time() - self._last_used > MAX_IDLE_SECONDS:
                    await self._kill_process()
        finally:
            await self._kill_process()

    async def _exchange(self, request: bytes) -> tuple[bytes, bytes]:
        """Send a request, and return the two frames of the response. Any failure ends the process."""
        try:
            with anyio.fail_after(MAX_DELAY_SECONDS + self._options.budget):
                process = await self._running_process()
                assert process.stdin is not None
                assert process.stdout is not None
                await process.stdin.send(request)
                responses = BufferedByteReceiveStream(process.stdout)
                outcome = await _receive_frame(responses)
                content = await _receive_frame(responses)
                return outcome, content
        except BaseException as error:
            await self._kill_process()
            if isinstance(error, TimeoutError):
                raise WhatIfFailed("real events kept the daemon busy; try again") from None
            if isinstance(error, _PIPE_ERRORS):
                raise WhatIfFailed("the what-if failed; the daemon's log may say why") from None
            raise

    async def _running_process(self) -> anyio.abc.Process:
        if self._process is None or self._process.returncode is not None:
            await self._kill_process()
            # It makes a process group of its own, so that its solver is suspended with it, and so that the system
            # ends it if the daemon dies while it is suspended.
            command = [
                sys.executable,
                "-P",
                "-c",
                f"import os; os.setpgid(0, 0); from {what_if_process.__name__} import main; main()",
            ]
            self._process = await anyio.open_process(command, stderr=None)
            self._set_suspended(bool(self._status.deadlines))
        return self._process

    def _set_suspended(self, is_suspended: bool) -> None:
        self._send_signal(signal.SIGSTOP if is_suspended else signal.SIGCONT)

    def _send_signal(self, number: signal.Signals) -> None:
        if self._process is not None and self._process.returncode is None:
            for send in (os.kill, os.killpg):  # It may not have made its group yet.
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    send(self._process.pid, number)

    async def _kill_process(self) -> None:
        self._send_signal(signal.SIGKILL)
        process, self._process = self._process, None
        if process is not None:
            with anyio.CancelScope(shield=True):
                await process.aclose()


def _needs_search(event: Change) -> bool:
    return event.data.preview is None and not isinstance(event, ProposalAccepted | ProposalDeclined)


async def _receive_frame(stream: BufferedByteReceiveStream) -> bytes:
    header = await stream.receive_exactly(what_if_process.FRAME_HEADER.size)
    (length,) = what_if_process.FRAME_HEADER.unpack(header)
    return await stream.receive_exactly(length)
