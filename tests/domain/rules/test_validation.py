import pytest

from omloop.domain.errors import InputError
from tests.support.builders import at, in_force, link, shuttle


@pytest.mark.parametrize(
    ("field", "index", "edit", "message"),
    [
        ("trips", 3, {"id": "t1"}, "trips[3]: id 't1' is already used by trips[0]"),
        ("units", 1, {"type": "z"}, "units[1] ('a2'): type 'z' is not among the plan's unit_types"),
        ("units", 1, {"start": "Z"}, "units[1] ('a2'): start 'Z' is not among the plan's stations"),
        ("trips", 0, {"origin": "Z"}, "trips[0] ('t1'): origin 'Z' is not among the plan's stations"),
        ("trips", 0, {"units": ["a9"]}, "trips[0] ('t1'): unit 'a9' is not among the plan's units"),
        ("trips", 0, {"arrival": at("08:00")}, "is not after its departure"),
        ("trips", 0, {"min_carriages": 13}, "min_carriages 13 is above max_carriages 12"),
        ("trips", 0, {"arrival": at("09:01")}, "transitions[0]: trip 't2' departs before trip 't1' arrives"),
        ("transitions", 0, {"departing": ["t9"]}, "transitions[0]: trip 't9' is not among the plan's trips"),
        ("transitions", 0, {"departing": ["t3"]}, "trip 't1' arrives at 'B', but trip 't3' departs from 'A'"),
        ("transitions", 0, {"departing": ["t2", "t3", "t4"]}, "a train splits in two at most"),
        ("transitions", 0, {"departing": ["t2", "t2"]}, "transitions[0]: names a trip twice"),
        ("transitions", 0, {"reversing": ["t2"]}, "`reversing` may name only the portions"),
        (
            "transitions",
            2,
            link("t1", "t4"),
            "transitions[2]: trip 't1' already has a successor, in transitions[0]",
        ),
        ("targets", 1, {"station": "A"}, "targets[1]: targets[0] is for the same station and type"),
    ],
)
def test_a_fault_names_its_place_and_cause(field, index, edit, message):
    document = shuttle(targets=[{"station": station, "type": "a", "count": 1} for station in "AB"])
    document[field][index] |= edit
    with pytest.raises(InputError) as refusal:
        in_force(document)
    assert any(message in str(fault) for fault in refusal.value.faults)


def test_every_fault_is_kept_and_the_message_stays_short():
    document = shuttle(spare=" ".join(f"z{n}@A" for n in range(8)))
    with pytest.raises(InputError, match=r"; and 3 more$") as refusal:
        in_force(document)
    assert len(refusal.value.faults) == 8
