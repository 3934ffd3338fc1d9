"""The faults. Each waits until it has really happened, while events keep coming."""

import signal
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from random import Random

import anyio

from .. import processes
from . import checker
from .deployment import PARTITIONS, PREFIX, REPLICAS, SESSION_SECONDS, Deployment
from .failpoints import HOLD, STEPS
from .workload import Workload

TIMEOUT_SECONDS = 180


@dataclass
class FaultInjector:
    """Causes faults in a deployment."""

    deployment: Deployment
    workload: Workload
    random: Random

    def by_name(self) -> dict[str, Callable[[], Awaitable[None]]]:
        """Return the function that causes each kind of fault."""
        return {
            **{f"SIGKILL {step}": partial(self._kill_at, step) for step in STEPS},
            **{f"SIGSTOP {step}": partial(self._freeze_at, step) for step in STEPS},
            "SIGKILL anywhere": lambda: self._replace(signal.SIGKILL),
            "SIGTERM": lambda: self._replace(signal.SIGTERM),
            "broker stopped": lambda: self._restart_broker(kill=False),
            "broker killed": lambda: self._restart_broker(kill=True),
            "rebalance during restore": self._rebalance_during_restore,
            "compaction": self._restore_after_compaction,
            "poison": self.workload.send_poison,
            "duplicates": self.workload.send_duplicates,
            "wrong partition": self.workload.send_to_random_partition,
        }

    async def until(self, condition: Callable[[], object], what: str, sending: bool = True) -> None:
        """Wait for a condition, and with `sending` keep events coming meanwhile."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not condition():
            self.deployment.check_alive()
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {TIMEOUT_SECONDS} s for {what}")
            await self.workload.send_events(self.random.choice([0, 0, 1, 2]) if sending else 0)
            await anyio.sleep(0.2)

    def is_served(self, replicas: list[processes.DaemonProcess] | None = None) -> bool:
        """Return whether these replicas, or all, serve every partition, and each at least one."""
        owned = [replica.metric("omloop_owned_partitions") for replica in replicas or self.deployment.replicas]
        return sum(owned) == PARTITIONS and all(owned)

    async def _trigger(self, step: str, action: str) -> processes.DaemonProcess:
        """Arm a failpoint, and return the replica that reaches it."""
        if step == "restoring":
            await self.until(self.is_served, "all replicas")
        self.deployment.failpoints.arm(step, action)
        if step == "restoring":
            self.deployment.end(self.random.choice(self.deployment.replicas), signal.SIGTERM)
        await self.until(self.deployment.failpoints.triggered_pid, f"a replica to be {step}")
        return self.deployment.with_pid(self.deployment.failpoints.triggered_pid() or 0)

    def _start_missing_replicas(self) -> None:
        while len(self.deployment.replicas) < REPLICAS:
            self.deployment.start_replica()

    async def _kill_at(self, step: str) -> None:
        victim = await self._trigger(step, "SIGKILL")
        victim.process.wait()
        self.deployment.end(victim, signal.SIGKILL)
        self._start_missing_replicas()

    async def _freeze_at(self, step: str) -> None:
        """Freeze a replica until the others have its partitions. It wakes in work that is no longer its own."""
        victim = await self._trigger(step, "SIGSTOP")
        frozen_at = time.monotonic()
        self._start_missing_replicas()
        others = [replica for replica in self.deployment.replicas if replica is not victim]
        await self.until(
            lambda: time.monotonic() - frozen_at > SESSION_SECONDS and self.is_served(others), "a takeover"
        )
        victim.process.send_signal(signal.SIGCONT)

    async def _replace(self, signal_number: signal.Signals) -> None:
        await self.workload.send_events(10)
        await anyio.sleep(self.random.uniform(0, 0.3))
        self.deployment.end(self.random.choice(self.deployment.replicas), signal_number)
        self._start_missing_replicas()

    async def _restart_broker(self, kill: bool) -> None:
        await self.until(self.is_served, "all replicas")
        await self.workload.send_events(20)
        self.deployment.stop_broker(kill)
        self.deployment.start_broker()

    async def _rebalance_during_restore(self) -> None:
        restoring = await self._trigger("restoring", HOLD)
        rebalances = restoring.metric("omloop_rebalances_total")
        self._start_missing_replicas()
        await self.until(lambda: restoring.metric("omloop_rebalances_total") > rebalances, "the rebalance")
        self.deployment.failpoints.clear()

    async def _restore_after_compaction(self) -> None:
        """Kill a replica once the cleaner, which runs all the time, has removed a record of the state."""

        async def state_offsets() -> set[tuple[int, int]]:
            records = await checker.read(self.deployment.bootstrap, f"{PREFIX}.state", PARTITIONS)
            return {(record.partition, record.offset) for record in records}

        before = await state_offsets()
        with anyio.fail_after(TIMEOUT_SECONDS):
            while (now := await state_offsets()) >= before:
                before = now
                await self.workload.send_events(2)
                await anyio.sleep(0.3)
        await self._replace(signal.SIGKILL)
