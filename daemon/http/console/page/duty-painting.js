// Draws one row of the duty chart, and its label.

import { PREVIOUS_DUTY_HEIGHT, ROW_HEIGHT } from "./duty-rows.js";
import { BOLD_FONT, FONT } from "./pen.js";
import { HOUR, MINUTE, parseTime } from "./time.js";
import { tripLabel } from "./trips.js";
import { vehicleNoun } from "./words.js";

const BAR_HEIGHT = 18;
const MIN_BAR_WIDTH = 2;
/** A train that stands this long gets a new bar. */
const MAX_DWELL = 15 * MINUTE;
/** Trips that ended this long before the window still count, since they may begin a bar that reaches into it. */
const LOOK_BACK = 3 * HOUR;
const TYPE_LABEL_WIDTH = 50;
const UNIT_LABEL_WIDTH = 100;

export const BAR_STYLES = {
  plain: { fill: "trip", text: "on-trip" },
  gained: { fill: "changed", stroke: "ink", text: "on-changed", sign: "+" },
  uncovered: { hatch: "alarm", text: "ink" },
  kept: { stroke: "faint", text: "faint" },
  lost: { stroke: "ink", dash: [4, 2], lineWidth: 1.5, text: "ink", sign: "−" },
};

/** Draws a row's trips and what else its unit does. A changed duty has the previous one above it. */
export function paintRow(pen, model, row, selected) {
  const { unit, change } = row;
  const y = row.bottom - ROW_HEIGHT + (ROW_HEIGHT - BAR_HEIGHT) / 2;
  pen.box(pen.left, row.bottom - 1, pen.width, 1, { fill: "rule" });
  if (unit) {
    paintUnavailability(pen, model, unit, y);
    paintDeadheads(pen, model, unit, y);
  }
  if (change) {
    const previousStyleOf = (trip) => (change.lost.has(trip) ? BAR_STYLES.lost : BAR_STYLES.kept);
    for (const bar of joinIntoBars(pen, change.previousDuty, previousStyleOf)) {
      paintBar(pen, model, bar, row.top + 4, PREVIOUS_DUTY_HEIGHT - 4);
    }
  }
  const styleOf = (trip) => {
    if (!unit) return BAR_STYLES.uncovered;
    return change?.gained.has(trip) ? BAR_STYLES.gained : BAR_STYLES.plain;
  };
  for (const bar of joinIntoBars(pen, row.trips, styleOf)) paintBar(pen, model, bar, y, BAR_HEIGHT, selected);
}

/** Draws the name and type of a row's unit. */
export function paintRowLabel(pen, model, { unit, change, top, bottom }) {
  const left = 10;
  const right = pen.left - 8;
  const y = bottom - ROW_HEIGHT / 2;
  pen.box(0, bottom - 1, pen.left, 1, { fill: "rule" });
  if (!unit) {
    pen.text(`No ${vehicleNoun(model.plan)}`, left, y, { font: BOLD_FONT, fill: "alarm" });
    return;
  }
  pen.text(unit.id, left, y, { font: change ? BOLD_FONT : FONT, maxWidth: UNIT_LABEL_WIDTH, truncate: true });
  if (!change) {
    pen.text(unit.type, right, y, { fill: "faint", align: "right", maxWidth: TYPE_LABEL_WIDTH, truncate: true });
    return;
  }
  const previousY = top + 12;
  pen.box(0, top, 4, bottom - top - 1, { fill: "changed" });
  pen.text(unit.type, left, previousY, { fill: "faint", maxWidth: UNIT_LABEL_WIDTH, truncate: true });
  pen.text("before", right, previousY, { fill: "faint", align: "right" });
  pen.text("after", right, y, { align: "right" });
}

function paintUnavailability(pen, model, unit, y) {
  const paintPeriod = ({ from, until }, texts) => {
    const [x, width] = pen.extent(parseTime(from, -Infinity), parseTime(until, Infinity));
    pen.hatch(x, y, width, BAR_HEIGHT, "faint");
    pen.text(texts, Math.max(x, pen.left) + 6, y + BAR_HEIGHT / 2, { maxWidth: width - 12, opaque: true });
  };
  for (const absence of unit.absences ?? []) paintPeriod(absence, "out of service");
  for (const booking of model.maintenance.get(unit.id) ?? []) {
    paintPeriod(booking, [`maintenance at ${model.stationName(booking.station)}`, "maintenance"]);
  }
}

function paintDeadheads(pen, model, unit, y) {
  for (const deadhead of model.deadheads.get(unit.id) ?? []) {
    if (deadhead.end <= pen.from || deadhead.start >= pen.to) continue;
    const [x, width] = pen.extent(deadhead.start, deadhead.end);
    const texts = [`light to ${model.stationName(deadhead.destination)}`, "light"];
    pen.box(x, y + BAR_HEIGHT - 4, Math.max(MIN_BAR_WIDTH, width), 3, { fill: "ink" });
    pen.text(texts, Math.max(x, pen.left) + 2, y + 6, { maxWidth: width - 3 });
  }
}

/** Tells whether `next` is the same train as `trip`, going on after a short stop. */
const continuesAs = (trip, next) =>
  Boolean(next.train) &&
  trip.train === next.train &&
  trip.destination === next.origin &&
  next.start - trip.end < MAX_DWELL;

/** Returns the bars for the trips in view. Consecutive trips of one train in one style make one bar. */
function joinIntoBars(pen, trips, styleOf) {
  const bars = [];
  for (const trip of trips) {
    if (trip.end <= pen.from - LOOK_BACK || trip.start >= pen.to) continue;
    const style = styleOf(trip);
    const lastBar = bars.at(-1);
    if (lastBar?.style === style && continuesAs(lastBar.trips.at(-1), trip)) lastBar.trips.push(trip);
    else bars.push({ style, trips: [trip] });
  }
  return bars;
}

function paintBar(pen, model, { style, trips }, y, height, selected = null) {
  const first = trips[0];
  const last = trips.at(-1);
  const [x, fullWidth] = pen.extent(first.start, last.end);
  if (fullWidth <= 0) return;
  const width = Math.max(MIN_BAR_WIDTH, fullWidth - 1);
  if (style.hatch) pen.hatch(x, y, width, height, style.hatch);
  else pen.box(x, y, width, height, style);
  // A notch marks where each further trip begins.
  for (const trip of trips.slice(1)) pen.box(pen.x(trip.start) - 1, y + height - 4, 1, 4, { fill: style.text });

  const sign = style.sign ?? "";
  const name = tripLabel(model, first);
  const isTrapped = trips.some((trip) => trip === model.trips.get(trip.id) && model.traps.has(trip.id));
  const detail = isTrapped ? "⚠ trapped" : model.stationName(last.destination);
  const texts = [`${sign}${name} ${detail}`, sign + name, sign];
  const textX = Math.max(x, pen.left) + 3;
  const maxWidth = x + width - textX - 1;
  pen.text(texts, textX, y + height / 2, { fill: style.text, maxWidth, opaque: Boolean(style.hatch) });

  const selectedTrip = trips.find((trip) => trip.id === selected?.id);
  if (selectedTrip) {
    const [tripX, tripWidth] = pen.extent(selectedTrip.start, selectedTrip.end);
    pen.box(tripX - 2, y - 3, tripWidth + 4, height + 6, { stroke: "ink", lineWidth: 2 });
  }
}
