"""Gives units to the trips whose rows count them, as in `2x158`."""

from collections.abc import Mapping, Sequence

from ....domain.building.formations import FormationAssigner, FormationTrip, SpareUnit
from ....domain.building.remarks import ImportRemarks
from ....domain.errors import InputError
from ....schemas.plan import Station
from .diagrams import DiagramReader
from .entries import NameResolver, SheetEntry


def multiply_diagrams(diagrams: DiagramReader, trips: Sequence[SheetEntry], remarks: ImportRemarks) -> None:
    """Make several units of each diagram that alone runs a formation of several, like NL401/1 and NL401/2."""
    formation_by_diagram: dict[str, tuple[str, ...]] = {}
    for trip in trips:
        if len(trip.fields["units"]) == 1:
            name = trip.fields["units"][0]
            formation_by_diagram[name] = max(
                formation_by_diagram.get(name, ()), diagrams.formation_of(trip), key=len
            )
    units_by_diagram = {}
    for name, formation in formation_by_diagram.items():
        if not formation:
            continue
        units = [f"{name}/{number}" for number in range(1, len(formation) + 1)] if len(formation) > 1 else [name]
        if len(units) > 1:
            units_by_diagram[name] = units
            remarks.assume("a unit for each one in its formation, for the diagrams", name)
        mentions = diagrams.mentions.pop(name)
        for unit, unit_type in zip(units, formation, strict=True):
            diagrams.mentions[unit] = [SheetEntry(mentions[0].row, {"type": unit_type}), *mentions]
    for trip in trips:
        named = trip.fields["units"]
        if not units_by_diagram.keys().isdisjoint(named):
            units = [unit for name in named for unit in units_by_diagram.get(name, [name])]
            length = len(diagrams.formation_of(trip)) if len(named) == 1 else 0
            trip.fields["units"] = tuple(units[: length or None])
            diagrams.unordered_trips.add(trip.fields["id"])


def assign_formations(
    diagrams: DiagramReader,
    trips: Sequence[SheetEntry],
    listed_units: Sequence[SheetEntry],
    stations: Mapping[str, Station],
    station_names: NameResolver,
    remarks: ImportRemarks,
) -> None:
    """Give units to the trips that have only a formation: those in the table of units, or else new ones."""
    counted = [trip for trip in trips if diagrams.formation_of(trip) and not trip.fields["units"]]
    for trip in trips:
        if trip.fields["units"] and len(diagrams.formation_of(trip)) > len(trip.fields["units"]):
            remarks.doubt("trips whose formation has more units than are named", trip.fields["id"])
    in_trips = {trip.row["units"] for trip in trips} - {""}
    if in_trips and in_trips <= set("1234") and not listed_units:
        remarks.doubt("whether these are units, or numbers of units (--column HEADING=unit_counts)", min(in_trips))
    if not counted:
        return
    spares = [
        SpareUnit(
            fields["id"], fields.get("type", ""), fields.get("start") and station_names.resolve(fields["start"])
        )
        for _, fields in listed_units
        if "id" in fields and fields["id"] not in diagrams.mentions
    ]
    listed_ids = {fields.get("id", "") for _, fields in listed_units}
    assigner = FormationAssigner(stations, spares, listed_ids | diagrams.mentions.keys())
    compositions = assigner.assign([_formation_trip(trip, diagrams.formation_of(trip)) for trip in counted])
    for trip in counted:
        trip.fields["units"] = compositions[trip.fields["id"]]
        if listed_ids and not listed_ids.issuperset(trip.fields["units"]):
            raise InputError(trip.fault("units", "the table of units has too few of this type for this formation"))
        for unit in trip.fields["units"]:
            diagrams.mentions[unit].append(SheetEntry(trip.row, {"type": assigner.type_of[unit]}))
    remarks.assume(f"which of {len(assigner.type_of):,} units run the trips that have only a formation")


def _formation_trip(trip: SheetEntry, formation: tuple[str, ...]) -> FormationTrip:
    fields = trip.fields
    return FormationTrip(
        id=fields["id"],
        train=fields.get("train"),
        origin=fields["origin"],
        destination=fields["destination"],
        departure=fields["departure"],
        arrival=fields["arrival"],
        formation=formation,
    )
