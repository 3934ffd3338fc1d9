"""Defines the tables of a plan and their columns.

Most columns follow from the structs, so a new field needs nothing here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Final, Literal, NamedTuple

from msgspec import NODEFAULT, Struct, inspect

from ....schemas.fleet import Booking
from ....schemas.plan import Station, Target, Transition, Trip, Unit, UnitType
from ....schemas.trips import EmptyRun
from ..tables.rows import folded
from . import headings

SHEETS_FORMAT: Final = "omloop.sheets/1"

ValueType = Literal["text", "choice", "list", "numbers", "whole", "number", "flag", "time", "json"]
SCALAR_TYPES: dict[type[inspect.Type], ValueType] = {
    inspect.StrType: "text",
    inspect.IntType: "whole",
    inspect.FloatType: "number",
    inspect.BoolType: "flag",
    inspect.DateTimeType: "time",
}


class ColumnSpec(NamedTuple):
    """What the cells of a column hold, and the default of the field that it stands for."""

    value_type: ValueType
    default: Any = None
    is_required: bool = False


def columns_of(struct: type[Struct]) -> dict[str, ColumnSpec]:
    """Return a column for each field of a struct, under the field's name in JSON."""
    info = inspect.type_info(struct)
    assert isinstance(info, inspect.StructType)
    columns = {}
    for member in info.fields:
        default = None if member.default is NODEFAULT else member.default
        columns[member.encode_name] = ColumnSpec(_value_type(member.type), default, member.required)
    return columns


def _value_type(field_type: inspect.Type) -> ValueType:
    if isinstance(field_type, inspect.Metadata):
        return _value_type(field_type.type)
    if isinstance(field_type, inspect.UnionType):
        return _value_type(field_type.types[0])
    if isinstance(field_type, inspect.LiteralType):
        return "choice" if isinstance(field_type.values[0], str) else "whole"
    if isinstance(field_type, inspect.VarTupleType) and _value_type(field_type.item_type) == "text":
        return "list"
    if isinstance(field_type, inspect.VarTupleType) and _value_type(field_type.item_type) == "number":
        return "numbers"
    return SCALAR_TYPES.get(type(field_type), "json")


@dataclass(frozen=True, eq=False)
class TableLayout:
    """One kind of table, such as that of the trips: its columns, and how to recognize it in a user's file."""

    title: str
    columns: Mapping[str, ColumnSpec]
    identifying_columns: tuple[str, ...]
    """The columns by which it is recognized. Of alternatives like `type|start`, one is enough."""
    synonyms: Mapping[str, str] = field(default_factory=dict)
    """The other headings of each column, folded and with spaces between them."""
    other_titles: tuple[str, ...] = ()
    struct: type[Struct] | None = None
    """What each row becomes, if that is one item of a plan."""

    @property
    def key(self) -> str:
        """Its field in a plan, and the name of its CSV file."""
        return self.title.lower().replace(" ", "_")

    @cached_property
    def headings(self) -> dict[str, str]:
        """The column that each folded heading stands for. A column's name takes precedence over a synonym."""
        names = {folded(column): column for column in self.columns}
        synonyms = {word: column for column in self.columns for word in self.synonyms.get(column, "").split()}
        return names | {word: column for word, column in synonyms.items() if word not in names}

    @cached_property
    def heading_ranks(self) -> dict[str, int]:
        """The place of each folded heading in the order of preference."""
        return {heading: rank for rank, heading in enumerate(self.headings)}

    def missing_columns(self, present: set[str]) -> list[str]:
        """Return the identifying columns that are not `present`, in the words of a message."""
        choices = (choice.split("|") for choice in self.identifying_columns)
        return [" or ".join(alternatives) for alternatives in choices if present.isdisjoint(alternatives)]

    def matches_title(self, title: str) -> bool:
        """Return whether the name of a sheet or a file ends in one of this layout's titles."""
        return folded(title).endswith((folded(self.title), *self.other_titles))


TEXT = ColumnSpec("text")
LIST = ColumnSpec("list")
WHOLE = ColumnSpec("whole")

CONTEXT_COLUMNS = dict.fromkeys(
    ("days", "valid_from", "valid_until", "location", "unit_counts", "category", "remarks"), TEXT
)
"""The columns that help to read a row of trips, but are no field of a trip."""

PLAN = TableLayout(
    title="Plan",
    columns={"setting": TEXT, "value": TEXT},
    identifying_columns=("setting", "value"),
    synonyms={"setting": "key"},
)
TRIPS = TableLayout(
    title="Trips",
    struct=Trip,
    columns=columns_of(Trip) | {"date": TEXT, "type": TEXT} | CONTEXT_COLUMNS,
    identifying_columns=("origin", "destination", "departure", "arrival"),
    synonyms={
        **headings.TRIP_HEADINGS,
        "id": headings.TRIP,
        "type": headings.TYPE,
        "units": f"{headings.COMPOSITION} {headings.UNIT}",
    },
    other_titles=("timetable", "compositions"),
)
DUTIES = TableLayout(
    title="Duties",
    columns={
        "unit": LIST,
        "type": TEXT,
        "start": TEXT,
        "trip": TEXT,
        "trips": LIST,
        "position": TEXT,
        "sequence": TEXT,
        **{name: column for name, column in TRIPS.columns.items() if name not in ("id", "units")},
    },
    identifying_columns=("unit", "trip|trips|train|departure"),
    synonyms={
        **headings.TRIP_HEADINGS,
        "unit": headings.UNIT,
        "type": headings.TYPE,
        "start": headings.START,
        "trip": f"{headings.TRIP} id",
        "unit_counts": f"{headings.TRIP_HEADINGS['unit_counts']} {headings.COMPOSITION} units",
        "trips": "trains tasks zuge treinen ritten",
        "position": "pos positie stellung rang",
        "sequence": "seq order lfdnr volgnr",
    },
    other_titles=("diagrams",),
)
UNITS = TableLayout(
    title="Units",
    struct=Unit,
    columns=columns_of(Unit) | {"family": TEXT, "carriages": WHOLE, "seats": WHOLE},
    identifying_columns=("id", "type|start"),
    synonyms={
        **headings.CAPACITY_HEADINGS,
        "id": f"{headings.UNIT} number",
        "type": headings.TYPE,
        "start": f"{headings.START} location station",
    },
    other_titles=("fleet",),
)
UNIT_TYPES = TableLayout(
    title="Unit types",
    struct=UnitType,
    columns=columns_of(UnitType),
    identifying_columns=("id", "carriages|seats"),
    synonyms={**headings.CAPACITY_HEADINGS, "id": f"type {headings.TYPE}"},
    other_titles=("types",),
)
STATIONS = TableLayout(
    title="Stations",
    struct=Station,
    columns=columns_of(Station),
    identifying_columns=(
        "id|name",
        "name|couple|uncouple|lat|reallocation_minutes|min_turn_minutes|yard_carriages|turn_back",
    ),
    synonyms={
        "id": "code stationid stationcode station bahnhof gare",
        "name": "stationname naam nom",
        "lat": "latitude",
        "lon": "longitude lng",
        "reallocation_minutes": "reallocation",
        "min_turn_minutes": "minturn",
    },
)
TRANSITIONS = TableLayout(
    title="Transitions",
    struct=Transition,
    columns=columns_of(Transition),
    identifying_columns=("arriving", "departing"),
    synonyms={"arriving": "fromtrip", "departing": "totrip"},
)
TARGETS = TableLayout(
    title="Targets",
    struct=Target,
    columns=columns_of(Target),
    identifying_columns=("station", "type", "count"),
)
MAINTENANCE = TableLayout(
    title="Maintenance",
    struct=Booking,
    columns=columns_of(Booking),
    identifying_columns=("unit", "station", "from", "until"),
    synonyms={"until": "to"},
)
EMPTY_RUNS = TableLayout(
    title="Empty runs",
    struct=EmptyRun,
    columns=columns_of(EmptyRun),
    identifying_columns=("origin", "destination", "minutes"),
    synonyms={column: headings.TRIP_HEADINGS[column] for column in ("origin", "destination", "km")},
)

LAYOUTS = (TRIPS, DUTIES, UNITS, UNIT_TYPES, STATIONS, TRANSITIONS, TARGETS, MAINTENANCE, EMPTY_RUNS, PLAN)
TRIP_LAYOUTS = (TRIPS, DUTIES)
"""The tables whose rows may be trips."""
ALL_HEADINGS = {heading: heading for layout in LAYOUTS for heading in layout.headings}
"""The headings of all layouts, by which a CSV file's separator is detected before its layout is known."""
