"""What a timetable does not say, given beside it to the commands that import one."""

from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType, defstruct, field, structs

from . import limits
from .fields import Count, Id, Minutes, Passengers, Text, TrainEnd
from .plan import Rules, UnitType, Weights

Mode = Literal["rail", "metro", "tram"]
Period = Annotated[str, Meta(pattern=r"^\d{1,2}:[0-5]\d ?- ?\d{1,2}:[0-5]\d$")]
Name = Id | int
"""The id or the name of a station or a line. People leave the quotes off an id that is a number."""
Names = Name | Annotated[tuple[Name, ...], Meta(max_length=1000)]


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
    """The rules for shunting and turning back, and the yard, of the stations that match a pattern."""

    couple: TrainEnd | None = None
    uncouple: TrainEnd | None = None
    reallocation_minutes: Minutes | None = None
    min_turn_minutes: Minutes | None = None
    yard_carriages: Count | None = None
    turn_back: bool | None = None


class TurnSettings(Strict, frozen=True, kw_only=True):
    """The stations at which the trains of some lines turn back. Without `lines`, it is for all other lines."""

    lines: Names = ()
    at: Name | Annotated[tuple[Name, ...], Meta(min_length=1, max_length=limits.TURN_STATIONS)]


class ContingencySettings(Strict, frozen=True, kw_only=True):
    """A contingency plan, with its stations and lines by id or by name."""

    name: Text | None = None
    between: tuple[Name, Name]
    turn: Annotated[tuple[TurnSettings, ...], Meta(max_length=1000)] = ()
    drop: Names = ()


if TYPE_CHECKING:

    class RuleSettings(Strict, frozen=True):
        """The fields of `Rules`, each unset unless it is given. So a rule can be set to its default in a plan."""

else:
    RuleSettings = defstruct(
        "RuleSettings",
        [(rule.name, rule.type | UnsetType, UNSET) for rule in structs.fields(Rules)],
        bases=(Strict,),
        module=__name__,
        frozen=True,
    )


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
    infer_portions: Annotated[
        bool, Meta(description="Whether blocks, numbers and times in a GTFS feed may show that trains split.")
    ] = True
    contingencies: Annotated[tuple[ContingencySettings, ...], Meta(max_length=limits.CONTINGENCIES)] = ()
    rules: RuleSettings = RuleSettings()
    weights: Weights = Weights()
