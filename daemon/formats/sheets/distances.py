"""Reads distances in kilometres, metres, miles, or miles and chains."""

import re
from collections.abc import Callable
from typing import Literal

from ....domain.errors import quoted
from ..tables.rows import Cell, folded, words_in

DistanceUnit = Literal["km", "metres", "miles", "miles_chains", "m"]
"""`m` is what a heading says if it leaves open whether it means metres or miles."""

KM_PER_MILE = 1.609344
CHAINS_PER_MILE = 80
WORDS_BY_UNIT: dict[DistanceUnit, str] = {
    "miles_chains": "chains ch mch",
    "miles": "miles mile mi mls mileage meilen mijl mijlen milles",
    "km": "km kms kilometres kilometers kilometer",
    "metres": "metres meters meter",
    "m": "m",
}
MILES_AND_CHAINS = re.compile(r"(\d{1,5}) ?(?:m|mi|miles?) ?(\d\d?) ?(?:c|ch|chains?)", re.IGNORECASE)
NUMBER_AND_UNIT = re.compile(r"(.*\d) ?([a-z]+)\.?", re.IGNORECASE)


def unit_named_in(text: str) -> DistanceUnit | None:
    """Return the unit of distance that a heading or a title names, if any."""
    words = words_in(text)
    for unit, names in WORDS_BY_UNIT.items():
        if any(name in words for name in names.split()):
            return unit
    return "miles" if folded(text).endswith("miles") else None


def parse_km(cell: Cell, unit: DistanceUnit, parse_number: Callable[[Cell], float]) -> float:
    """Return a distance in km, or raise `ValueError`. A unit in the cell takes precedence over its column's."""
    if match := MILES_AND_CHAINS.fullmatch(str(cell)):
        return _from_miles(int(match[1]) + int(match[2]) / CHAINS_PER_MILE)
    number = cell
    if (match := NUMBER_AND_UNIT.fullmatch(str(cell))) and (own_unit := unit_named_in(match[2])):
        number = match[1]
        if own_unit != "m" or unit == "km":
            unit = own_unit
    value = parse_number(number)
    match unit:
        case "km":
            return value
        case "metres":
            return value / 1000
        case "miles":
            return _from_miles(value)
        case "miles_chains":
            miles, chains = divmod(round(100 * value), 100)
            if chains >= CHAINS_PER_MILE:
                raise ValueError(f"{quoted(str(cell))} is not in miles and chains, since a mile has 80 chains")
            return _from_miles(miles + chains / CHAINS_PER_MILE)
        case "m":
            raise ValueError(f"{quoted(str(cell))} could be miles or metres; say which with --column HEADING=miles")


def _from_miles(miles: float) -> float:
    return round(miles * KM_PER_MILE, 1)
