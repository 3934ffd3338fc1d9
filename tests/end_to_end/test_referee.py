"""An independent referee judges answers on random railways that use every rule."""

import json
import subprocess
import sys
from random import Random

import msgspec
import pytest

from omloop.daemon.engine import Engine
from omloop.schemas.options import Options
from tests.support import builders
from tests.support.random_railways import random_change, random_plan

TERMS_UNKNOWN_TO_THE_REFEREE = ("changed_duty", "empty_km", "yard_overflow", "missed_maintenance", "delay_minute")


@pytest.mark.parametrize("seed", range(25))
def test_the_referee_accepts_each_revision_at_its_reported_cost(bench, tmp_path, seed):
    random, engine = Random(seed), Engine(Options(iterations=5))
    document = random_plan(random, flexible=seed % 2 == 1)
    engine.put_in_force(builders.in_force(document))
    for number in range(3):
        event = random_change(random, document, f"e{number}", 30 * number)
        revised = engine.answer(builders.event(event))
        engine.put_in_force(revised.plan)
        answer = msgspec.json.decode(builders.encode(revised.plan.document()))
        for name, content in {"plan": document, "event": event, "answer": answer}.items():
            (tmp_path / name).write_bytes(builders.encode(content))
        command = [sys.executable, "-S", bench / "referee.py", "plan", "event", "answer"]
        verdict = json.loads(subprocess.check_output(command, cwd=tmp_path))
        expected = answer["report"]["amounts"] | {"total": revised.report.cost.total}
        assert not any(map(expected.pop, TERMS_UNKNOWN_TO_THE_REFEREE))
        assert verdict == pytest.approx(expected | {"changed_duties": len(revised.report.changed_units)})
        assert not revised.report.fallback
        document = answer
