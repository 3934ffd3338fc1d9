"""A real broker and a real daemon on loopback, for benchmarks and tests."""

import os
import re
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

ROOT = Path(__file__).parent.parent
OMLOOP = str(Path(sys.executable).with_name("omloop"))
_opener_without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_ports_given_out: set[int] = set()


def free_port() -> int:
    """Return a port on loopback that is free at this moment, and that no earlier call has returned."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = int(probe.getsockname()[1])
        if port not in _ports_given_out:
            _ports_given_out.add(port)
            return port


def peak_kilobytes(pid: int) -> int:
    """Return the most memory that a running process has had, on Linux."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) if found else 0


def peak_megabytes(*arguments: object) -> int:
    """Run an `omloop` command, and return its peak memory.

    That is read while it runs: the peak that `wait` reports starts from this process's own.
    """
    peak = 0
    with subprocess.Popen([OMLOOP, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        while True:
            try:
                process.wait(0.05)
                return round(peak * 1024 / 1e6)
            except subprocess.TimeoutExpired:
                peak = peak_kilobytes(process.pid) or peak


def wait_for(condition: Callable[[], T | None], what: str, seconds: float = 120) -> T:
    """Poll until `condition` returns something true, and return that. `what` names it in the `TimeoutError`."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.05)
    return found


@contextmanager
def running(command: list[str], output: Path, **variables: str) -> Iterator[subprocess.Popen[bytes]]:
    """Run a command with more environment variables, and end it with the context."""
    with output.open("ab") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, env=os.environ | variables)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def broker(folder: Path, **variables: str) -> Iterator[str]:
    """Run a Kafka broker, and yield its address."""
    port = variables.pop("KAFKA_PORT", str(free_port()))
    output = folder / f"kafka-{time.time_ns()}.log"
    with running([str(ROOT / "deploy/kafka/start.sh")], output, KAFKA_PORT=port, **variables) as process:
        wait_for(lambda: process.poll() is not None or "is listening" in output.read_text(), "Kafka", 600)
        if process.poll() is not None:
            raise RuntimeError(output.read_text())
        yield f"127.0.0.1:{port}"


@dataclass
class DaemonProcess:
    """A daemon that runs as a process, with its HTTP port and the file of its output."""

    process: subprocess.Popen[bytes]
    port: int
    output: Path

    def get(self, path: str) -> tuple[int, bytes]:
        """Return the status and body of a GET. The status is 0 if nothing listens."""
        try:
            with _opener_without_proxy.open(f"http://127.0.0.1:{self.port}{path}", timeout=30) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read()
        except OSError:
            return 0, b""

    def metric(self, series: str) -> float:
        """Return the sum of the series whose names start with `series`."""
        lines = self.get("/metrics")[1].decode().splitlines()
        return sum(float(line.rpartition(" ")[2]) for line in lines if line.startswith(series))

    def wait_until_ready(self) -> None:
        """Wait until `/readyz` gives 200. Raises, with the output, if the process ends first."""
        wait_for(lambda: self.process.poll() is not None or self.get("/readyz")[0] == 200, "the daemon", 300)
        if self.process.poll() is not None:
            raise RuntimeError(self.output.read_text())


@contextmanager
def daemon(folder: Path, *arguments: str, ready: bool = True, **variables: str) -> Iterator[DaemonProcess]:
    """Run `omloop run` on a free port, and with `ready` wait until it is."""
    port = free_port()
    output = folder / f"daemon-{port}.log"
    with running([OMLOOP, "run", "--http-port", str(port), *arguments], output, **variables) as process:
        started = DaemonProcess(process, port, output)
        if ready:
            started.wait_until_ready()
        yield started
