"""Draws duties as an SVG chart, with a row for each unit and time from left to right."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from html import escape
from typing import NamedTuple

from ...domain.wording import WEEKDAYS
from ...schemas.plan import Plan, Trip
from .event_data import zone_of
from .names import PlanNames

WIDTH = 960
LEFT_MARGIN = 110
RIGHT_MARGIN = 24
AXIS_HEIGHT = 24
ROW_HEIGHT = 18
BAR_HEIGHT = 13
LETTER_WIDTH = 5.6
MAX_LABEL_LENGTH = 16
MAX_TICKS = 13
MAX_UNCOVERED_ROWS = 6
HOUR = 3600
TICK_HOURS = (1, 2, 3, 6, 12, 24)
LINE_COLOURS = ("#2b6cb0", "#2f855a", "#6b46c1", "#0b7285", "#975a16", "#a23b82", "#5c6f1a", "#44518f")
UNCOVERED_COLOUR = "#d12f2f"
EMPTY_RUN_COLOUR = "#80868f"


class _ChartRow(NamedTuple):
    """A labelled row of trips."""

    label: str
    trips: list[Trip]
    is_changed: bool = False


class DutyChart:
    """The duties of some units of a plan, below its uncovered trips. A notebook shows it as a picture.

    A trip has the colour of its line, and the units whose duty the revision changed are in bold. Text and grid take
    the colour of the page's text, so a dark theme works too.
    """

    def __init__(self, plan: Plan, units: Sequence[str]) -> None:
        self._plan = plan
        self._zone = zone_of(plan)
        self._station_names = PlanNames(plan).station_names
        trips = sorted(plan.trips, key=lambda trip: (trip.departure, trip.id))
        self._rows = [*_uncovered_rows(trips), *_unit_rows(plan, trips, units)]
        self._height = AXIS_HEIGHT + ROW_HEIGHT * len(self._rows)
        lines = sorted({trip.line or "" for trip in trips})
        self._colours = {line: LINE_COLOURS[index % len(LINE_COLOURS)] for index, line in enumerate(lines)}
        first = trips[0].departure.astimezone(self._zone) if trips else datetime.fromtimestamp(0, self._zone)
        self._start = first.replace(minute=0, second=0, microsecond=0).timestamp()
        self._end = max([self._start + HOUR, *(trip.arrival.timestamp() for trip in trips)])

    def __repr__(self) -> str:
        return f"<DutyChart of {self._plan.network} on {self._plan.day}; `svg` gives the picture>"

    def _repr_html_(self) -> str:
        return self.svg()

    def svg(self) -> str:
        """Return the chart as an SVG document."""
        rows = (part for index, row in enumerate(self._rows) for part in self._draw_row(index, row))
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {self._height}" width="{WIDTH}" '
            'style="max-width:100%;height:auto" role="img" aria-label="Duty chart" font-family="sans-serif" '
            f'font-size="11" fill="currentColor">{"".join((*self._draw_axis(), *rows, *self._draw_clock()))}</svg>'
        )

    def _x(self, timestamp: float) -> float:
        share = (timestamp - self._start) / (self._end - self._start)
        return round(LEFT_MARGIN + share * (WIDTH - LEFT_MARGIN - RIGHT_MARGIN), 1)

    def _draw_axis(self) -> Iterator[str]:
        hours = int(self._end - self._start) // HOUR
        step = next((step for step in TICK_HOURS if hours < step * MAX_TICKS), 24 * (hours // (24 * MAX_TICKS) + 1))
        for hour in range(-self._local(self._start).hour % min(step, 24), hours + 1, step):
            timestamp = self._start + hour * HOUR
            time = self._local(timestamp)
            weekday = f"{WEEKDAYS[time.weekday()]} " if hours > 30 else ""
            x = self._x(timestamp)
            yield f'<text x="{x}" y="12" text-anchor="middle" opacity=".75">{weekday}{time:%H:%M}</text>'
            yield f'<path d="M{x} {AXIS_HEIGHT - 6}V{self._height}" stroke="currentColor" opacity=".15"/>'

    def _draw_clock(self) -> Iterator[str]:
        clock = self._plan.clock
        if clock and self._start <= clock.timestamp() <= self._end:
            yield (
                f'<path d="M{self._x(clock.timestamp())} {AXIS_HEIGHT - 8}V{self._height}" stroke="currentColor" '
                'stroke-width="1.5" stroke-dasharray="4 3"><title>The clock</title></path>'
            )

    def _draw_row(self, index: int, row: _ChartRow) -> Iterator[str]:
        top = AXIS_HEIGHT + index * ROW_HEIGHT
        label = row.label if len(row.label) <= MAX_LABEL_LENGTH else f"{row.label[: MAX_LABEL_LENGTH - 1]}…"
        weight = ' font-weight="bold"' if row.is_changed else ""
        yield f'<text x="{LEFT_MARGIN - 8}" y="{top + 10}" text-anchor="end"{weight}>{escape(label)}</text>'
        for trip in row.trips:
            left = self._x(trip.departure.timestamp())
            width = max(1.0, round(self._x(trip.arrival.timestamp()) - left - 0.5, 1))
            yield (
                f'<rect x="{left}" y="{top}" width="{width}" height="{BAR_HEIGHT}" rx="2" '
                f'fill="{self._colour(trip)}"><title>{escape(self._describe(trip))}</title></rect>'
            )
            text = trip.train or trip.id
            if LETTER_WIDTH * len(text) + 2 <= width:
                yield (
                    f'<text x="{left + width / 2:.1f}" y="{top + 10}" text-anchor="middle" font-size="9" '
                    f'fill="#fff" pointer-events="none">{escape(text)}</text>'
                )

    def _colour(self, trip: Trip) -> str:
        if not trip.units:
            return UNCOVERED_COLOUR
        return EMPTY_RUN_COLOUR if trip.empty else self._colours[trip.line or ""]

    def _describe(self, trip: Trip) -> str:
        origin = self._station_names.get(trip.origin, trip.origin)
        destination = self._station_names.get(trip.destination, trip.destination)
        name = " ".join(filter(None, (trip.line, trip.train or trip.id)))
        return (
            f"{name}: {origin} {trip.departure.astimezone(self._zone):%H:%M} to "
            f"{destination} {trip.arrival.astimezone(self._zone):%H:%M}, {'+'.join(trip.units) or 'uncovered'}"
        )

    def _local(self, timestamp: float) -> datetime:
        return datetime.fromtimestamp(timestamp, self._zone)


def _unit_rows(plan: Plan, trips: Sequence[Trip], units: Sequence[str]) -> Iterator[_ChartRow]:
    trips_by_unit = defaultdict(list)
    for trip in trips:
        for unit in trip.units:
            trips_by_unit[unit].append(trip)
    changed = plan.report.changed_units if plan.report else ()
    for unit in units:
        yield _ChartRow(unit, trips_by_unit[unit], unit in changed)


def _uncovered_rows(trips: Sequence[Trip]) -> list[_ChartRow]:
    """Return rows in which the uncovered trips do not overlap. Those for which there is no room are left out."""
    rows: list[list[Trip]] = []
    for trip in trips:
        if trip.units or trip.empty:
            continue
        free_row = next((row for row in rows if row[-1].arrival <= trip.departure), None)
        if free_row is not None:
            free_row.append(trip)
        elif len(rows) < MAX_UNCOVERED_ROWS:
            rows.append([trip])
    uncovered = sum(not trip.units and not trip.empty for trip in trips)
    left_out = uncovered - sum(map(len, rows))
    labelled = [_ChartRow("" if index else "uncovered", row) for index, row in enumerate(rows)]
    return [*labelled, _ChartRow(f"and {left_out:,} more", [])] if left_out else labelled
