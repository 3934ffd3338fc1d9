"""The fixtures that all tests share: the two logs, a real broker, and a shell."""

import gc
import os
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks import processes
from omloop.daemon.log.address import LogAddress
from tests.support.commands import Shell

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="module")
def _no_garbage_left():
    """A failed future logs a traceback when collected, which Python 3.11 does not survive inside `ast.parse`."""
    yield
    gc.collect()


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    """A real broker's address. It compacts and deletes eagerly, for the tests that need that."""
    eager = "log.cleaner.backoff.ms=100\nlog.retention.check.interval.ms=200\nlog.initial.task.delay.ms=0"
    eager += "\ngroup.min.session.timeout.ms=1000"
    with processes.broker(tmp_path_factory.mktemp("kafka"), KAFKA_SETTINGS=eager) as address:
        yield address


@pytest.fixture
def on_kafka(kafka):
    return LogAddress(bootstrap=kafka, prefix=f"test-{uuid.uuid4().hex[:8]}", partitions=2)


@pytest.fixture
def embedded(tmp_path):
    return LogAddress(data_dir=tmp_path / "data")


@pytest.fixture(params=["embedded", "on_kafka"])
def address(request):
    """Each of the two logs in turn, empty."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def bubblewrap():
    """The command that gives a process a file system of its own."""
    if sys.platform != "linux":
        pytest.skip("only Linux has mount namespaces")
    subprocess.run([processes.ROOT / "deploy/require.sh", "bubblewrap"], check=True)
    return "bwrap"


@pytest.fixture(scope="session")
def bench():
    """Benchmark networks with an independent referee, which are not part of the project."""
    folder = Path(os.environ.get("OMLOOP_BENCH", processes.ROOT.parent / "shared" / "bench"))
    if not (folder / "referee.py").exists():
        pytest.skip("set OMLOOP_BENCH to a folder with benchmark networks and referee.py")
    return folder


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    """Runs commands in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Shell(tmp_path, capsys)
