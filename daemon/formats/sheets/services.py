"""Tells which rows are no trains, such as buses and cancelled trips, and which trains run empty."""

import re
from collections.abc import Iterable

from ....domain.building.remarks import ImportRemarks
from ..tables.rows import Row, folded, unaccented
from .input_tables import InputTable

ROAD_SERVICE = re.compile(
    r"(?:(?:rail )?replacement |rail |ersatz|sev[ -]|vervangende? |treinvervangende |ns[ -]|snel|stop)?"
    r"(?:bus(?:es|se|sen)?|taxi|autocar|autobus)(?: de (?:substitution|remplacement))?(?:[ -]?\d+| ?\(.*\))?"
    r"|sev|rrb|(?:schienen)?ersatzverkehr|rail replacement|replacement coach|car (?:ter|de \w+)"
)
CANCELLED = re.compile(
    r"cancell?ed|canx|caped?|ausfall|fallt aus|entfallt|vervalt|vervallen|opgeheven|supprimee?|annulee?"
)
EMPTY_RUN = re.compile(
    r"ecs|empty(?: stock| run)?|leer(?:fahrt|zug|reisezug)?|lr|lt"
    r"|leeg(?: materieel)?|ledig(?: materieel)?|lm|(?:a )?vide"
)
EMPTY_TIME = re.compile(r"\d\d?\+\d\d\D?")
"""In a British working timetable, a plus sign between hours and minutes marks an empty train."""
SERVICE_COLUMNS = ("unit", "units", "unit_counts", "type", "category", "train", "remarks")


def remove_non_trains(tables: Iterable[InputTable], remarks: ImportRemarks) -> None:
    """Remove the rows of road services and of cancelled trips."""
    for table in tables:
        removed = set()
        for row in table.rows:
            if _says(row, ROAD_SERVICE, SERVICE_COLUMNS) or folded(row["unit"] or row["units"]) == "coach":
                what = "buses and other road services"
            elif _says(row, CANCELLED, SERVICE_COLUMNS):
                what = "trips that are marked as cancelled"
            else:
                continue
            remarks.skip(what, row["id"] or row["train"] or row.place())
            removed.add(row)
        table.remove_rows(removed)


def runs_empty(row: Row) -> bool:
    """Return whether a row's category, remark or departure time marks it as an empty run."""
    return _says(row, EMPTY_RUN, ("category", "remarks")) or EMPTY_TIME.fullmatch(row["departure"]) is not None


def _says(row: Row, pattern: re.Pattern[str], columns: Iterable[str]) -> bool:
    texts = filter(None, (row[column] for column in columns))
    return any(pattern.fullmatch(unaccented(text).casefold().rstrip(".")) for text in texts)
