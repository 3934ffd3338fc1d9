"""The ways in which a train may change at a transition."""

from ....domain.model.railway import Railway
from ....schemas.plan import Trip
from .catalog import ADD_FRONT, ADD_REAR, DROP_FRONT, DROP_REAR, SAME, WHOLE_TRAIN

DROPS = {"none": 0, "front": DROP_FRONT, "rear": DROP_REAR, "both": DROP_FRONT | DROP_REAR}
ADDS = {"none": 0, "front": ADD_FRONT, "rear": ADD_REAR, "both": ADD_FRONT | ADD_REAR}
OTHER_END = {"none": "none", "front": "rear", "rear": "front", "both": "both"}


def allowed_ways(railway: Railway, arriving: Trip, departing: Trip, reverses: bool) -> int:
    """Return the mask of the ways that a transition allows, seen in the direction of the arriving train."""
    uncoupling_end = railway.uncoupling_end(arriving)
    coupling_end: str = railway.coupling_end(departing)
    if reverses:
        coupling_end = OTHER_END[coupling_end]
    return SAME | WHOLE_TRAIN | DROPS[uncoupling_end] | ADDS[coupling_end]
