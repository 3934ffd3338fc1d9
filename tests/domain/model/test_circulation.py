from dataclasses import replace
from random import Random

from tests.support import builders
from tests.support.random_events import detailed_plan


def test_shunting_derived_from_a_similar_circulation_equals_a_recount():
    differing = 0
    for seed in range(200):
        random = Random(seed)
        similar = builders.in_force(detailed_plan(random, ["junctions"])).circulation
        trips = random.sample(sorted(similar.compositions), 3)
        changes = {trip: tuple(random.sample(sorted(similar.railway.units), random.randrange(3))) for trip in trips}
        derived = replace(similar, compositions=similar.compositions | changes)
        derived.derive_shunting_from(similar)
        assert "shunting" in vars(derived)
        assert derived.shunting == replace(derived).shunting, seed
        differing += derived.shunting != similar.shunting
    assert differing > 150
