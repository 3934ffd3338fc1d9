import json

import jsonschema
import pytest

from benchmarks.processes import ROOT
from omloop.daemon.engine import Engine
from omloop.daemon.records.revisions import revision_records
from omloop.schemas.options import Options
from omloop.schemas.specs import documents
from tests.support import builders


def test_the_published_documents_are_not_stale():
    assert {path.name: path.read_bytes() for path in (ROOT / "docs/spec").iterdir()} == documents(), (
        "run `make specs`"
    )


def test_real_input_and_output_match_their_schemas():
    engine, event = Engine(Options(iterations=1)), builders.change(cancel=["t1"])
    engine.put_in_force(builders.in_force(builders.shuttle()))
    revised = engine.answer(builders.event(event))
    revision, duty, *_ = (record.value for record in revision_records(revised, ("e1",)))
    samples = {
        "event": builders.encode(event),
        "plan": builders.encode(revised.plan.document()),
        "revision": revision,
        "duty": duty,
    }
    for name, sample in samples.items():
        schema = json.loads(documents()[f"{name}.schema.json"])
        jsonschema.validate(json.loads(sample), schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({}, schema)
