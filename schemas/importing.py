"""What a timetable does not say, given beside it to the commands that import one."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from . import limits
from .fields import Count, Id, Minutes, Passengers, Text, TrainEnd
from .plan import Rules, UnitType, Weights

Mode = Literal["rail", "metro", "tram"]
Period = Annotated[str, Meta(pattern=r"^\d{1,2}:[0-5]\d ?- ?\d{1,2}:[0-5]\d$")]


class Strict(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """The base of the import settings. People type these by hand, so a misspelt key is an error."""


class TypeSettings(UnitType, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A unit type in the import settings, where an unknown key is an error."""


class LineSettings(Strict, frozen=True, kw_only=True):
    """The settings for the trips of some lines.

    They apply to the trips of a `mode` whose line has an id or a name that matches one of the patterns.
    """

    match: Text | tuple[Text, ...] = "*"
    mode: Mode | None = None
    families: tuple[Id, ...] | None = None
    demand: Passengers | None = None
    peak_demand: Passengers | None = None
    min_carriages: Count | None = None
    max_carriages: Count | None = None


class StationSettings(Strict, frozen=True, kw_only=True):
    """The shunting rules and the yard of the stations that match a pattern."""

    couple: TrainEnd | None = None
    uncouple: TrainEnd | None = None
    reallocation_minutes: Minutes | None = None
    min_turn_minutes: Minutes | None = None
    yard_carriages: Count | None = None


class ImportSettings(Strict, frozen=True, kw_only=True):
    """The settings file of an import.

    Of `lines`, and of `stations` by their pattern, a later entry overrides an earlier one.
    """

    format: Literal["omloop.import/1"] = "omloop.import/1"
    unit_types: Annotated[tuple[TypeSettings, ...], Meta(max_length=limits.UNIT_TYPES)] = ()
    lines: Annotated[tuple[LineSettings, ...], Meta(max_length=5000)] = ()
    stations: Annotated[dict[Text, StationSettings], Meta(max_length=5000)] = field(default_factory=dict)
    peaks: Annotated[tuple[Period, ...], Meta(max_length=100)] = ("07:00-09:00", "16:00-18:30")
    infer_turnings: bool = True
    rules: Rules = Rules()
    weights: Weights = Weights()
