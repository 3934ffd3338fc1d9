"""The daemon's life cycle."""

import signal
import socket

import anyio
import anyio.abc
import structlog

from ..schemas.options import Options
from .http import server
from .http.auth import BearerToken
from .http.console.routes import Access, Api
from .log.address import LogAddress
from .log.interface import Log, LogUnavailable, LogUnusable, Membership, first_cause, repartitioned_error
from .observability.metrics import Metrics
from .observability.status import Status
from .runtime import kernels
from .runtime.worker import Worker
from .security.loopback import is_loopback

RETRY_SECONDS = 2
PROGRESS_EVERY_SECONDS = 10

logger = structlog.get_logger()


class Daemon:
    def __init__(
        self,
        address: LogAddress,
        options: Options,
        listener: socket.socket,
        token: BearerToken | None = None,
        writes: bool = False,
    ) -> None:
        """With `writes`, events may be published over HTTP."""
        self.status = Status({"start": "starting"})
        self.metrics = Metrics(self.status, options.clock)
        self.workers: dict[int, Worker] = {}
        self._address, self._options, self._listener, self._token = address, options, listener, token
        self._work = anyio.CancelScope()
        only_local = token is None and is_loopback(listener.getsockname()[0])
        self.api = Api(self.status, options, Access(writes=writes, only_local=only_local))

    async def run(self) -> None:
        """Until `stop`. Raises `LogUnusable` if it cannot go on."""
        # The probes answer from the start, so that a long compile or restore is not taken for a hang.
        http_server = server.Server(server.routes(self.status, self.metrics, self.api, self._token))
        failure = None
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(http_server.serve, [self._listener])
            logger.info("starting", log=str(self._address), http_port=self._listener.getsockname()[1])
            try:
                with self._work:
                    await kernels.prepare(self._compiling)
                    async with anyio.create_task_group() as work:
                        work.start_soon(self.api.what_if.tend)
                        await self._answer_events()
            except* LogUnusable as errors:
                failure = first_cause(errors)
            http_server.should_exit = True
        if failure is not None:
            raise failure
        logger.info("stopped")

    def stop(self) -> None:
        """Searches are abandoned and commits finished. Then the partitions go to the other replicas."""
        self.status.waiting_for["stop"] = "stopping"
        for worker in self.workers.values():
            worker.stop()
        self._work.cancel()

    async def run_until_signalled(self) -> None:
        async def watch() -> None:
            with anyio.open_signal_receiver(signal.SIGTERM, signal.SIGINT) as signals:
                async for _ in signals:
                    self.stop()

        async with anyio.create_task_group() as tasks:
            tasks.start_soon(watch)
            await self.run()
            tasks.cancel_scope.cancel()

    def _compiling(self, seconds: float) -> None:
        self.status.waiting_for["start"] = "compiling the search"
        if int(seconds) % PROGRESS_EVERY_SECONDS == 0:
            logger.info("compiling the search, once for this version and CPU", seconds=int(seconds))

    async def _answer_events(self) -> None:
        while True:
            try:
                async with self._address.open() as log, log.join(self._options.session_timeout) as member:
                    self.status.log, self.status.waiting_for["start"] = log, "joining the other replicas"
                    async with anyio.create_task_group() as tasks:
                        await self._follow_the_group(log, member, tasks)
            except* LogUnavailable as errors:
                self.status.waiting_for["start"] = cause = str(first_cause(errors))
                self.metrics.log_errors.inc()
                logger.warning("the log is unavailable", cause=cause)
            finally:
                self.status.log = None
            await anyio.sleep(RETRY_SECONDS)

    async def _follow_the_group(self, log: Log, member: Membership, tasks: anyio.abc.TaskGroup) -> None:
        """A worker whose partition stays goes on undisturbed."""
        self.workers = {}
        try:
            while True:
                share = await member.next_share()
                if max(share, default=0) >= log.partitions:
                    raise repartitioned_error(log.partitions, max(share) + 1)
                self.metrics.rebalances.inc()
                logger.info("partitions assigned", partitions=sorted(share))
                await self._give_up(log, share)
                for partition in sorted(share - self.workers.keys()):
                    self.workers[partition] = Worker(
                        log, member, partition, self._options, self.status, self.metrics
                    )
                    tasks.start_soon(self.workers[partition].run)
                if self.status.waiting_for.pop("start", None) and not self.status.waiting_for:
                    logger.info("ready")
        finally:
            self.status.waiting_for.setdefault("start", "leaving the other replicas")
            for worker in self.workers.values():
                worker.stop()

    async def _give_up(self, log: Log, share: frozenset[int]) -> None:
        leaving = [self.workers.pop(partition) for partition in self.workers.keys() - share]
        for worker in leaving:
            worker.stop()
        for worker in leaving:
            await worker.ended.wait()
        self.status.drop(lambda network: log.partition_of(network.encode()) not in share)
