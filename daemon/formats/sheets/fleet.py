"""Puts the units and their types together, from all the tables that name them."""

from collections.abc import Mapping, Sequence
from typing import Any

from ....domain.building.assumptions import STOCK_DEFAULTS
from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas.plan import UnitType
from .entries import NameResolver, SheetEntry, map_collecting_faults

TYPE_COLUMNS = ("family", "carriages", "seats")
"""The columns in a table of units that describe the unit's type."""


def complete_units(
    units: list[SheetEntry],
    mentions: Mapping[str, list[SheetEntry]],
    trips: Sequence[SheetEntry],
    stations: NameResolver,
) -> tuple[list[SheetEntry], set[str]]:
    """Return the units, with the type and the start that the rows in `mentions` give where they have none.

    Without a table of units, the units are those mentioned. A unit starts by default where its first trip does.
    The ids of the units that do so are returned too.
    """
    if units:
        _check_mentions(units, mentions)
    else:
        units = [SheetEntry(entries[0].row, {"id": name}) for name, entries in mentions.items()]
    first_origin: dict[str, str] = {}
    for trip in sorted(trips, key=lambda trip: trip.fields["departure"]):
        for unit in trip.fields["units"]:
            first_origin.setdefault(unit, trip.fields["origin"])

    free_starts: set[str] = set()

    def complete(unit: SheetEntry) -> None:
        fields = unit.fields
        unit_id = fields.get("id", "")
        rows = [entry.row for entry in mentions.get(unit_id, ())]
        counted = (entry.fields.get("type") for entry in mentions.get(unit_id, ()))
        if "type" not in fields and (counted_type := next(filter(None, counted), None)):
            fields["type"] = counted_type
        for column in ("type", "start"):
            if column not in fields and (text := next((row[column] for row in rows if row[column]), None)):
                fields[column] = text
        if "start" not in fields:
            free_starts.add(unit_id)
        start = fields.get("start") or first_origin.get(unit_id) or next((row["origin"] for row in rows), None)
        if not start:
            raise InputError(unit.fault("start", "a unit without trips needs the station where it starts"))
        fields["start"] = stations.resolve(start)

    map_collecting_faults(units, complete)
    return units, free_starts


def remove_unlisted_units(
    units: Sequence[SheetEntry], mentions: dict[str, list[SheetEntry]], trips: Sequence[SheetEntry]
) -> list[Fault]:
    """Take the units that the table of units lacks off their trips, and return a fault for each."""
    known = {unit.fields.get("id") for unit in units}
    unlisted = [name for name in mentions if name not in known] if units else []
    for trip in trips if unlisted else ():
        trip.fields["units"] = tuple(unit for unit in trip.fields["units"] if unit in known)
    return [mentions.pop(name)[0].fault("unit", f"{quoted(name)} is not among the units") for name in unlisted]


def _check_mentions(units: Sequence[SheetEntry], mentions: Mapping[str, list[SheetEntry]]) -> None:
    """Raise `InputError` at the first mention of each unit that the table of units lacks."""
    known = {unit.fields.get("id") for unit in units}

    def check(name: str) -> None:
        if name not in known:
            raise InputError(mentions[name][0].fault("unit", f"{quoted(name)} is not among the units"))

    map_collecting_faults(mentions, check)


def resolve_unit_types(
    from_table: list[SheetEntry],
    from_settings: Sequence[UnitType],
    units: Sequence[SheetEntry],
    remarks: ImportRemarks,
) -> list[UnitType]:
    """Return the types in their own table, or else in the settings, or else those that the units describe.

    This also gives the units their `type`, and takes the `TYPE_COLUMNS` out of their fields.
    """
    table_ids = [entry.fields.get("id") for entry in from_table]
    settings_ids = [unit_type.id for unit_type in from_settings]
    names = NameResolver([type_id for type_id in table_ids if type_id is not None] or settings_ids)
    candidates = table_ids or settings_ids or ["rail"]
    from_units = _assign_types(units, names, default_type=candidates[0] if len(candidates) == 1 else None)
    if from_settings and not from_table:
        return list(from_settings)
    entries = from_table or from_units
    for entry in entries:
        _fill_defaults(entry.fields, remarks)
    return map_collecting_faults(entries, lambda entry: entry.to_struct(UnitType))


def _assign_types(units: Sequence[SheetEntry], names: NameResolver, default_type: str | None) -> list[SheetEntry]:
    """Give the units their type under its known name, and return the types as the units describe them."""
    types: dict[str, SheetEntry] = {}
    for unit in units:
        description = {column: unit.fields.pop(column) for column in TYPE_COLUMNS if column in unit.fields}
        written = unit.fields.get("type") or default_type
        if not written:
            continue
        type_id = unit.fields["type"] = names.resolve(written)
        unit_type = types.setdefault(type_id, SheetEntry(unit.row, {"id": type_id}))
        for column, value in description.items():
            if unit_type.fields.setdefault(column, value) != value:
                raise InputError(unit.fault(column, f"differs from line {unit_type.row.line}, for the same type"))
    return list(types.values())


def _fill_defaults(type_fields: dict[str, Any], remarks: ImportRemarks) -> None:
    defaults = STOCK_DEFAULTS["rail"]
    for column, value, remark in (
        ("family", "rail", "one family, so that they can be coupled, for the unit types"),
        ("carriages", defaults.carriages, f"{defaults.carriages} carriages, for the unit types"),
        ("seats", defaults.seats, f"{defaults.seats} seats, for the unit types"),
    ):
        if column not in type_fields:
            type_fields[column] = value
            remarks.assume(remark, type_fields.get("id", ""))
