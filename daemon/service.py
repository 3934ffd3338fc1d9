"""The daemon's life cycle: it starts the HTTP server, joins the other replicas, and runs the workers."""

import signal
import socket

import anyio
import anyio.abc
import structlog

from ..schemas.options import Options
from .http import server
from .http.auth import BearerToken
from .http.console.routes import ApiAccess, ConsoleApi
from .log.address import LogAddress
from .log.interface import GroupMembership, Log, LogUnavailable, LogUnusable, first_cause, repartitioned_error
from .observability.metrics import DaemonMetrics
from .observability.status import DaemonStatus
from .runtime import kernels
from .runtime.worker import PartitionWorker
from .security.loopback import is_loopback

RETRY_SECONDS = 2
PROGRESS_EVERY_SECONDS = 10

logger = structlog.get_logger()


class Daemon:
    """One replica, with an HTTP server and a worker for each partition that is assigned to it."""

    def __init__(
        self,
        address: LogAddress,
        options: Options,
        listener: socket.socket,
        token: BearerToken | None = None,
        writes: bool = False,
    ) -> None:
        """With `writes`, events may be published over HTTP."""
        self.status = DaemonStatus(waiting_for={"start": "starting"})
        self.metrics = DaemonMetrics(self.status, options.clock)
        self.workers: dict[int, PartitionWorker] = {}
        self._address = address
        self._options = options
        self._listener = listener
        self._token = token
        self._cancel_scope = anyio.CancelScope()
        only_local = token is None and is_loopback(listener.getsockname()[0])
        self.api = ConsoleApi(self.status, options, ApiAccess(writes=writes, only_local=only_local, token=token))

    async def run(self) -> None:
        """Serve until `stop`. Raises `LogUnusable` if it cannot go on."""
        # The probes answer from the start, so that a long compile or restore is not taken for a hang.
        http_server = server.HttpServer(server.create_app(self.status, self.metrics, self.api, self._token))
        failure = None
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(http_server.serve, [self._listener])
            logger.info("starting", log=str(self._address), http_port=self._listener.getsockname()[1])
            try:
                with self._cancel_scope:
                    await kernels.prepare_kernels(self._on_compiling)
                    async with anyio.create_task_group() as work:
                        work.start_soon(self.api.what_if.stop_when_idle)
                        await self._serve_log()
            except* LogUnusable as errors:
                failure = first_cause(errors)
            self.api.streams.close()
            http_server.should_exit = True
        if failure is not None:
            raise failure
        logger.info("stopped")

    def stop(self) -> None:
        """Abandon searches and finish commits. Then the partitions go to the other replicas."""
        self.status.waiting_for["stop"] = "stopping"
        for worker in self.workers.values():
            worker.stop()
        self._cancel_scope.cancel()

    async def run_until_signalled(self) -> None:
        """Serve until SIGTERM or SIGINT."""

        async def stop_on_signal() -> None:
            with anyio.open_signal_receiver(signal.SIGTERM, signal.SIGINT) as signals:
                async for _ in signals:
                    self.stop()

        async with anyio.create_task_group() as tasks:
            tasks.start_soon(stop_on_signal)
            await self.run()
            tasks.cancel_scope.cancel()

    def _on_compiling(self, seconds: float) -> None:
        self.status.waiting_for["start"] = "compiling the search"
        if int(seconds) % PROGRESS_EVERY_SECONDS == 0:
            logger.info("compiling the search, once for this version and CPU", seconds=int(seconds))

    async def _serve_log(self) -> None:
        """Open the log and join the group, and do so again whenever the log has been unavailable."""
        while True:
            try:
                async with self._address.open() as log, log.join(self._options.session_timeout) as membership:
                    self.status.log = log
                    self._warn_of_unwritable_topics(log)
                    self.status.waiting_for["start"] = "joining the other replicas"
                    async with anyio.create_task_group() as tasks:
                        await self._follow_assignments(log, membership, tasks)
            except* LogUnavailable as errors:
                cause = str(first_cause(errors))
                self.status.waiting_for["start"] = cause
                self.metrics.log_errors.inc()
                logger.warning("the log is unavailable", cause=cause)
            finally:
                self.status.log = None
            await anyio.sleep(RETRY_SECONDS)

    def _warn_of_unwritable_topics(self, log: Log) -> None:
        for topic, cause in log.unwritable.items():
            logger.warning(
                "running without a topic",
                topic=f"{self._address.prefix}.{topic}",
                cause=cause,
                remedy="run omloop doctor, and restart after its remedy",
            )

    async def _follow_assignments(self, log: Log, membership: GroupMembership, tasks: anyio.abc.TaskGroup) -> None:
        """Start and stop workers at each rebalance. One whose partition stays goes on undisturbed."""
        self.workers = {}
        try:
            while True:
                assigned = await membership.next_assignment()
                if max(assigned, default=0) >= log.partitions:
                    raise repartitioned_error(log.partitions, max(assigned) + 1)
                self.metrics.rebalances.inc()
                logger.info("partitions assigned", partitions=sorted(assigned))
                await self._release_revoked_partitions(log, assigned)
                for partition in sorted(assigned - self.workers.keys()):
                    self.workers[partition] = PartitionWorker(
                        log, membership, partition, self._options, self.status, self.metrics
                    )
                    tasks.start_soon(self.workers[partition].run)
                was_starting = self.status.waiting_for.pop("start", None)
                if was_starting and not self.status.waiting_for:
                    logger.info("ready")
        finally:
            self.status.waiting_for.setdefault("start", "leaving the other replicas")
            for worker in self.workers.values():
                worker.stop()

    async def _release_revoked_partitions(self, log: Log, assigned: frozenset[int]) -> None:
        """Stop the workers of the partitions that are no longer assigned, and forget their plans."""
        revoked = [self.workers.pop(partition) for partition in self.workers.keys() - assigned]
        for worker in revoked:
            worker.stop()
        for worker in revoked:
            await worker.ended.wait()
        self.status.remove_networks(lambda network: log.partition_of(network.encode()) not in assigned)
