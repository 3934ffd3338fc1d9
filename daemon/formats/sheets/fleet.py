"""Puts the units and their types together, from all the tables that name them."""

from collections.abc import Mapping, Sequence
from typing import Any

from ....domain.building.assumptions import USUAL
from ....domain.building.remarks import ImportRemarks
from ....domain.errors import InputError, quoted
from ....schemas.plan import UnitType
from .entries import Entry, Spellings, each

TYPE_FACTS = ("family", "carriages", "seats")


def complete_units(
    units: list[Entry], mentions: Mapping[str, list[Entry]], trips: Sequence[Entry], stations: Spellings
) -> list[Entry]:
    """Without a table of units, the diagrams name them. A unit starts where its first trip does."""
    known = {unit.fields.get("id") for unit in units}
    if missing := [name for name in mentions if name not in known and units]:
        each(missing, lambda name: _refuse(mentions[name][0], "unit", f"{quoted(name)} is not among the units"))
    units = units or [Entry(rows[0].row, {"id": name}) for name, rows in mentions.items()]
    first: dict[str, str] = {}
    for trip in sorted(trips, key=lambda trip: trip.fields["departure"]):
        for unit in trip.fields["units"]:
            first.setdefault(unit, trip.fields["origin"])

    def complete(unit: Entry) -> None:
        fields = unit.fields
        rows = [entry.row for entry in mentions.get(fields.get("id", ""), ())]
        for column in ("type", "start"):
            if column not in fields and (text := next(filter(None, (row[column] for row in rows)), None)):
                fields[column] = text
        start = (
            fields.get("start") or first.get(fields.get("id", "")) or next((row["origin"] for row in rows), None)
        )
        if not start:
            _refuse(unit, "start", "a unit without trips needs the station where it starts")
        fields["start"] = stations.of(start or "")

    each(units, complete)
    return units


def unit_types(
    listed: list[Entry], given: Sequence[UnitType], units: Sequence[Entry], remarks: ImportRemarks
) -> list[UnitType]:
    """Those that are `listed`, or else `given` in the settings, or else those that the units name."""
    names = Spellings(
        [entry.fields["id"] for entry in listed if "id" in entry.fields] or [kind.id for kind in given]
    )
    described: dict[str, Entry] = {}
    only = (
        listed[0].fields.get("id") if len(listed) == 1 else given[0].id if len(given) == 1 and not listed else None
    )
    for unit in units:
        facts = {column: unit.fields.pop(column) for column in TYPE_FACTS if column in unit.fields}
        if kind := unit.fields.get("type") or only or (None if listed or given else "rail"):
            unit.fields["type"] = kind = names.of(kind)
            fields = described.setdefault(kind, Entry(unit.row, {"id": kind})).fields
            for column, value in facts.items():
                if fields.setdefault(column, value) != value:
                    _refuse(unit, column, f"differs from line {described[kind].row.line}, for the same type")
    if given and not listed:
        return list(given)
    for entry in listed or described.values():
        _assume(entry.fields, remarks)
    return each(listed or described.values(), lambda entry: entry.as_a(UnitType))


def _assume(fields: dict[str, Any], remarks: ImportRemarks) -> None:
    usual = USUAL["rail"]
    for column, value, text in (
        ("family", "rail", "one family, so that they can be coupled, for the unit types"),
        ("carriages", usual.carriages, f"{usual.carriages} carriages, for the unit types"),
        ("seats", usual.seats, f"{usual.seats} seats, for the unit types"),
    ):
        if column not in fields:
            fields[column] = value
            remarks.assume(text, fields.get("id", ""))


def _refuse(entry: Entry, column: str, cause: str) -> None:
    raise InputError(entry.fault(column, cause))
