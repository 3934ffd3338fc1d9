"""The broker and the replicas of a run. It signals no process but those that it started."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil

from .. import processes
from .failpoints import WITHOUT_TRANSACTION, Failpoints

REPLICAS = 3
PARTITIONS = 6
SESSION_SECONDS = 2
PREFIX = "chaos"
BROKER_SETTINGS = """
group.min.session.timeout.ms=1000
log.cleaner.backoff.ms=200
broker.heartbeat.interval.ms=250
broker.session.timeout.ms=2000
"""


class Deployment(ExitStack):
    """One broker and its replicas, as processes that end with the context."""

    def __init__(self, folder: Path, transaction: bool) -> None:
        super().__init__()
        self.folder = folder
        self.failpoints = Failpoints(folder / "failpoints")
        self.has_transaction = transaction
        self.failpoints.folder.mkdir()
        self._ports = {name: str(processes.free_port()) for name in ("KAFKA_PORT", "KAFKA_CONTROLLER_PORT")}
        self.bootstrap = f"127.0.0.1:{self._ports['KAFKA_PORT']}"
        self.replicas: list[processes.DaemonProcess] = []
        self._broker = self.enter_context(ExitStack())

    def start_broker(self) -> None:
        """Start the broker, on the same ports and data each time."""
        variables = {"KAFKA_DATA": str(self.folder / "kafka"), "KAFKA_SETTINGS": BROKER_SETTINGS}
        self._broker.enter_context(processes.broker(self.folder, **self._ports, **variables))

    def stop_broker(self, kill: bool) -> None:
        """Stop the broker in good order, or kill it."""
        if kill:
            for child in psutil.Process().children(recursive=True):
                if str(self.folder / "kafka/server.properties") in _arguments(child):
                    child.kill()
        self._broker.close()

    def start_replica(self) -> processes.DaemonProcess:
        """Start a replica with failpoints, without waiting until it is ready."""
        port = processes.free_port()
        settings = {"bootstrap": self.bootstrap, "prefix": PREFIX, "partitions": PARTITIONS, "http-port": port}
        settings |= {"budget": 0.1, "idle-budget": 0.3, "session-timeout": SESSION_SECONDS}
        command = [sys.executable, "-m", "benchmarks.chaos.replica", str(self.failpoints.folder), "run"]
        command += [f"--{name}={value}" for name, value in settings.items()]
        output = self.folder / f"replica-{port}.log"
        python_path = os.pathsep.join(filter(None, [str(processes.ROOT), os.environ.get("PYTHONPATH")]))
        variables = {WITHOUT_TRANSACTION: "" if self.has_transaction else "1", "PYTHONPATH": python_path}
        process = self.enter_context(processes.running(command, output, **variables))
        self.callback(process.send_signal, signal.SIGCONT)
        replica = processes.DaemonProcess(process, port, output)
        self.replicas.append(replica)
        return replica

    def with_pid(self, pid: int) -> processes.DaemonProcess:
        """Return the replica that has this process id."""
        return next(replica for replica in self.replicas if replica.process.pid == pid)

    def end(self, replica: processes.DaemonProcess, signal_number: signal.Signals) -> None:
        """Signal a replica, and check that it ends as it should."""
        replica.process.send_signal(signal_number)
        try:
            status = replica.process.wait(60)
        except subprocess.TimeoutExpired:
            status = None
        if status not in (0, -signal_number):
            raise RuntimeError(f"{signal_number.name} gave the status {status}: see {replica.output}")
        self.replicas.remove(replica)

    def check_alive(self) -> None:
        """Raise if a replica has ended other than at a failpoint."""
        for replica in self.replicas:
            if replica.process.poll() is not None and replica.process.pid != self.failpoints.triggered_pid():
                raise RuntimeError(f"a replica ended by itself:\n{replica.output.read_text()[-3000:]}")


def _arguments(process: psutil.Process) -> list[str]:
    try:
        return process.cmdline()
    except psutil.Error:
        return []
