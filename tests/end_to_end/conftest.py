"""The fixtures that the tests of the whole daemon share."""

from datetime import UTC, datetime
from time import monotonic
from types import SimpleNamespace

import pytest

from omloop.daemon import engine
from omloop.daemon.runtime import worker
from tests.support.builders import at


@pytest.fixture
def wall_clock(monkeypatch):
    """A list whose last item is the engine's wall clock."""
    times = [datetime.fromisoformat(at("05:00")).astimezone(UTC)]
    monkeypatch.setattr(engine.Engine, "wall_clock", lambda _: times[-1])
    monkeypatch.setattr(engine, "time", SimpleNamespace(time=lambda: times[-1].timestamp(), monotonic=monotonic))
    monkeypatch.setattr(worker, "UPKEEP_SECONDS", 0.02)
    return times
