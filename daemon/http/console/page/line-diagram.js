// Builds and draws the time-distance diagram of one line. A path is a trip with its legs on the line's axis.

import { clamp, sum } from "./collections.js";
import { LineAxis } from "./line-axis.js";
import { hasNewComposition } from "./model.js";
import { BOLD_FONT } from "./pen.js";
import { HOUR, parseTime } from "./time.js";
import { lineOf, stopsOf } from "./trips.js";

const MIN_STATION_GAP = 18;
const STRETCH_GAP = 46;
const MARGIN = 34;
/** Trips that ended this long before the window still count, since their transition may reach into it. */
const LOOK_BACK = 3 * HOUR;
const MAX_TURNING_HEIGHT = 22;
/** A line gets thicker with each unit, up to this many. */
const MAX_UNITS_SHOWN = 3;
/** Train numbers keep this far apart, across or down. */
const LABEL_SPACING = { x: 48, y: 12 };
const MAX_LABEL_WIDTH = 56;
const MAX_HIT_DISTANCE = 7;

/** Returns the line's axis, and the paths on it that are running, cancelled or of other lines. */
export function buildDiagram(model, line) {
  const isOnLine = (trip) => lineOf(trip) === line;
  const isCutShort = (trip) =>
    model.trips.has(trip.id) && model.trips.get(trip.id).destination !== trip.destination;
  const running = model.sortedTrips.filter(isOnLine);
  const cancelled = [...model.cancelledTrips.values()].filter(isOnLine);
  const cutShort = [...model.scheduledTrips.values()].filter(isCutShort).filter(isOnLine);
  const axis = new LineAxis(model, [...running, ...cancelled, ...cutShort]);

  const pathsOf = (trips) =>
    trips.map((trip) => ({ trip, legs: axis.legsOf(trip) })).filter((path) => path.legs.length);
  const cancelledEnds = pathsOf(cutShort).map(({ trip, legs }) => {
    const runningLegCount = stopsOf(model.trips.get(trip.id)).length - 1;
    return { trip, legs: legs.slice(runningLegCount) };
  });
  return {
    axis,
    running: pathsOf(running),
    cancelled: [...pathsOf(cancelled), ...cancelledEnds],
    otherLines: pathsOf(model.sortedTrips.filter((trip) => !isOnLine(trip))),
  };
}

/** Returns the y of each position: by distance, but never so close together that their names would touch. */
function yOfPositions({ positions }, height) {
  const totalKm = sum(positions.map((position) => position.km ?? 0));
  const stretchCount = positions.filter((position) => position.km === null).length;
  const minHeight =
    2 * MARGIN + (stretchCount - 1) * STRETCH_GAP + (positions.length - stretchCount) * MIN_STATION_GAP;
  const spareHeight = Math.max(0, height - minHeight);
  let y = MARGIN - STRETCH_GAP;
  return positions.map(({ km }) => {
    y += km === null ? STRETCH_GAP : MIN_STATION_GAP + (spareHeight * km) / totalKm;
    return y;
  });
}

/** Returns the height that the diagram needs at least. */
export const minDiagramHeight = ({ axis }) => yOfPositions(axis, 0).at(-1) + MARGIN;

/** Draws the diagram, from the back to the front. */
export function paintDiagram(pen, model, { axis, running, cancelled, otherLines }, selected) {
  const ys = yOfPositions(axis, pen.contentHeight);
  const blockedAreas = model.blockages.map((blockage) => blockedArea(pen, axis, blockage));
  for (const y of ys) pen.box(pen.left, Math.round(y), pen.width, 1, { fill: "rule" });
  for (const path of otherLines) paintPath(pen, ys, path, { stroke: "rule" });
  for (const area of blockedAreas) paintBlockedArea(pen, ys, area);
  for (const path of cancelled) paintPath(pen, ys, path, { stroke: "faint", dash: [7, 5], lineWidth: 1.5 });
  paintTransitions(pen, model, ys, running);
  for (const path of running) paintRunningPath(pen, model, ys, path, selected);
  paintTrainNumbers(pen, model, ys, running);
  for (const area of blockedAreas) paintBlockageCaption(pen, model, ys, area);
}

/** Draws the names of the stations. */
export function paintStationNames(pen, model, { axis }) {
  const ys = yOfPositions(axis, pen.contentHeight);
  const options = { align: "right", maxWidth: pen.left - 14, truncate: true };
  for (const { station, index } of axis.positions)
    pen.text(model.stationName(station), pen.left - 8, ys[index], options);
}

/** Returns the running or cancelled path that is nearest to a point, if any is near. */
export function pathAt(pen, { axis, running, cancelled }, x, y) {
  const ys = yOfPositions(axis, pen.contentHeight);
  let nearest = null;
  let nearestDistance = MAX_HIT_DISTANCE;
  for (const path of [...running, ...cancelled]) {
    const distance = Math.min(...path.legs.map((leg) => distanceToLeg(pen, ys, leg, x, y)));
    if (distance < nearestDistance) {
      nearest = path;
      nearestDistance = distance;
    }
  }
  return nearest;
}

function distanceToLeg(pen, ys, leg, x, y) {
  const startX = pen.x(leg.start);
  const startY = ys[leg.from];
  const dx = pen.x(leg.end) - startX;
  const dy = ys[leg.to] - startY;
  const projection = ((x - startX) * dx + (y - startY) * dy) / (dx * dx + dy * dy || 1);
  const share = clamp(projection, 0, 1);
  return Math.hypot(startX + share * dx - x, startY + share * dy - y);
}

function paintPath(pen, ys, { trip, legs }, style) {
  if (trip.end < pen.from || trip.start > pen.to) return;
  pen.path(style, (context) => {
    let position = null;
    for (const leg of legs) {
      if (leg.from !== position) context.moveTo(pen.x(leg.start), ys[leg.from]);
      context.lineTo(pen.x(leg.end), ys[leg.to]);
      position = leg.to;
    }
  });
}

function paintRunningPath(pen, model, ys, path, selected) {
  const { trip } = path;
  const lineWidth = 0.6 + 1.1 * Math.min(MAX_UNITS_SHOWN, trip.units.length);
  if (trip.id === selected?.id) paintPath(pen, ys, path, { stroke: "ink", lineWidth: lineWidth + 5 });
  if (!trip.units.length) {
    paintPath(pen, ys, path, { stroke: "alarm", lineWidth: 4, dash: [2, 4] });
  } else if (hasNewComposition(model, trip)) {
    paintPath(pen, ys, path, { stroke: "changed", lineWidth: lineWidth + 1.5 });
  } else {
    paintPath(pen, ys, path, { stroke: "trip", lineWidth });
  }
}

/** Returns where a blockage lies in the diagram. Each of its `sections` is two neighbouring positions. */
function blockedArea(pen, axis, blockage) {
  const until = parseTime(blockage.until);
  const [x, width] = pen.extent(parseTime(blockage.from), until);
  const legs = blockage.legs.map((stations) => axis.positionsOfLeg(...stations)).filter(Boolean);
  return { x, width, until, sections: legs.filter(([from, to]) => Math.abs(from - to) === 1) };
}

function paintBlockedArea(pen, ys, { x, width, sections }) {
  for (const [from, to] of sections)
    pen.hatch(x, ys[Math.min(from, to)], width, Math.abs(ys[from] - ys[to]), "alarm");
}

function paintBlockageCaption(pen, model, ys, { x, width, until, sections }) {
  if (!sections.length) return;
  const texts = [`blocked until ${model.timeFormat.format(until)}`, "blocked"];
  const top = ys[Math.min(...sections.flat())];
  const options = { font: BOLD_FONT, fill: "alarm", maxWidth: width - 8, opaque: true };
  pen.text(texts, Math.max(x, pen.left) + 6, top + 12, options);
}

/** Joins each trip to its successors. A turning is an arc beyond its station, and a link off the line is dashed. */
function paintTransitions(pen, model, ys, paths) {
  const drawnTripIds = new Set(paths.map((path) => path.trip.id));
  for (const { trip, legs } of paths) {
    if (trip.end >= pen.to || trip.end <= pen.from - LOOK_BACK) continue;
    const { from, to } = legs.at(-1);
    const arrivalX = pen.x(trip.end);
    const y = ys[to];
    for (const { departing, turning } of model.transitionsAfter.get(trip.id) ?? []) {
      for (const next of departing.map((id) => model.trips.get(id)).filter(Boolean)) {
        const departureX = pen.x(next.start);
        const arcHeight = turning ? Math.min(MAX_TURNING_HEIGHT, 8 + (departureX - arrivalX) / 4) : 0;
        const controlY = y + Math.sign(to - from) * arcHeight;
        const style = { stroke: turning ? "ink" : "trip", dash: drawnTripIds.has(next.id) ? [] : [2, 2] };
        pen.path(style, (context) => {
          context.moveTo(arrivalX, y);
          context.bezierCurveTo(arrivalX, controlY, departureX, controlY, departureX, y);
        });
      }
    }
  }
}

/** Writes a train's number where it starts or gets other units, unless that would cover another number. */
function paintTrainNumbers(pen, model, ys, paths) {
  const labels = [];
  for (const { trip, legs } of paths) {
    if (trip.start <= pen.from || trip.start >= pen.to) continue;
    const isChanged = hasNewComposition(model, trip);
    const runsThrough = (model.transitionsBefore.get(trip.id) ?? []).some((transition) => !transition.turning);
    if (runsThrough && !isChanged) continue;
    const [leg] = legs;
    const x = pen.x(leg.start) + 7;
    const y = ys[leg.from] + 10 * Math.sign(leg.to - leg.from);
    const overlaps = (label) => Math.abs(label.y - y) < LABEL_SPACING.y && Math.abs(label.x - x) < LABEL_SPACING.x;
    if (labels.some(overlaps)) continue;
    labels.push({ x, y });
    const text = `${isChanged ? "◆" : ""}${trip.train ?? ""}`;
    pen.text(text, x, y, { fill: isChanged ? "ink" : "faint", maxWidth: MAX_LABEL_WIDTH, truncate: true });
  }
}
