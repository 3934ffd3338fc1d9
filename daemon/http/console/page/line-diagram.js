// Builds and draws the time-distance diagram of one line. A path is a trip with its legs on the line's axis.

import { describeEnd } from "./blockages.js";
import { Captions } from "./captions.js";
import { clamp, consecutivePairs, indexById, sum } from "./collections.js";
import { endsShort, gapsOf, holdDuration, isTurnBack, standstillOf, startsHold, wholeOf } from "./deviations.js";
import { LineAxis } from "./line-axis.js";
import { blockedAreas, paintBlockageCaption, paintBlockedArea } from "./line-blockages.js";
import { hasNewComposition } from "./model.js";
import { HOUR } from "./time.js";
import { isLaterPiece, lineOf, tripLabel } from "./trips.js";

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
const MARK_SIZE = 8;

/** Returns the line's axis, and the paths on it that are running, cancelled, empty or of other lines. */
export function buildDiagram(model, line) {
  const isOnLine = (trip) => lineOf(trip) === line;
  const running = model.sortedTrips.filter(isOnLine);
  const cutShort = running.filter((trip) => isLaterPiece(trip) || endsShort(model, trip));
  const wholes = [
    ...[...model.cancelledTrips.values()].filter(isOnLine),
    ...cutShort.map((trip) => wholeOf(model, trip)),
  ];
  const incomplete = [...indexById(wholes).values()];
  const axis = new LineAxis(model, [...running, ...incomplete]);

  const runningPath = (trip) => ({ trip, legs: axis.legsOf(trip), standstill: standstillOf(model, trip) });
  const cancelledPath = (trip) => {
    const gaps = gapsOf(model, trip);
    const isInGap = ({ stop }) => gaps.some(([first, last]) => first <= stop && stop < last);
    return { trip, legs: axis.legsOf(trip).filter(isInGap) };
  };
  const isOnAxis = (path) => path.legs.length;
  const others = model.sortedTrips
    .filter((trip) => !isOnLine(trip))
    .map(runningPath)
    .filter(isOnAxis);
  return {
    axis,
    running: running.map(runningPath).filter(isOnAxis),
    cancelled: incomplete.map(cancelledPath).filter(isOnAxis),
    emptyRuns: others.filter(({ trip }) => trip.empty),
    otherLines: others.filter(({ trip }) => !trip.empty),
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
export function paintDiagram(pen, model, { axis, running, cancelled, emptyRuns, otherLines }, selected) {
  const ys = yOfPositions(axis, pen.contentHeight);
  const areas = blockedAreas(pen, model, axis, ys);
  const inView = running.filter(({ trip }) => trip.end >= pen.from && trip.start - holdDuration(trip) <= pen.to);
  for (const y of ys) pen.box(pen.left, Math.round(y), pen.width, 1, { fill: "rule" });
  for (const path of otherLines) paintPath(pen, ys, path, { stroke: "rule" });
  for (const area of areas) paintBlockedArea(pen, area);
  for (const path of cancelled) paintPath(pen, ys, path, { stroke: "faint", dash: [7, 5], lineWidth: 1.5 });
  for (const path of emptyRuns) paintPath(pen, ys, path, { stroke: "trip", dash: [10, 3, 2, 3], lineWidth: 1.5 });
  paintTransitions(pen, model, ys, running);
  for (const path of inView) paintRunningPath(pen, model, ys, path, selected);
  paintTrainNumbers(pen, model, ys, running);
  const captions = new Captions(pen);
  for (const path of inView) {
    paintCutEnds(pen, model, ys, path);
    paintHold(pen, captions, model, ys, path);
    paintStandstill(pen, captions, model, ys, path);
  }
  for (const area of areas) paintBlockageCaption(pen, captions, model, area);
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
    const segments = path.legs.flatMap((leg) => consecutivePairs(pointsOf(pen, ys, path, leg)));
    const distance = Math.min(...segments.map((segment) => distanceToSegment(segment, x, y)));
    if (distance < nearestDistance) {
      nearest = path;
      nearestDistance = distance;
    }
  }
  return nearest;
}

/** Returns the x and y of the points of a path's leg. A trapped train has two more, between which it stands. */
function pointsOf(pen, ys, { standstill }, leg) {
  const pointAt = (time, share) => [pen.x(time), ys[leg.from] + share * (ys[leg.to] - ys[leg.from])];
  if (standstill?.stop !== leg.stop) return [pointAt(leg.start, 0), pointAt(leg.end, 1)];
  const { start, end, share } = standstill;
  return [pointAt(leg.start, 0), pointAt(start, share), pointAt(end, share), pointAt(leg.end, 1)];
}

function distanceToSegment([[startX, startY], [endX, endY]], x, y) {
  const dx = endX - startX;
  const dy = endY - startY;
  const projection = ((x - startX) * dx + (y - startY) * dy) / (dx * dx + dy * dy || 1);
  const share = clamp(projection, 0, 1);
  return Math.hypot(startX + share * dx - x, startY + share * dy - y);
}

function paintPath(pen, ys, path, style) {
  if (path.trip.end < pen.from || path.trip.start > pen.to) return;
  pen.path(style, (context) => {
    let position = null;
    for (const leg of path.legs) {
      const [first, ...others] = pointsOf(pen, ys, path, leg);
      if (leg.from !== position) context.moveTo(...first);
      for (const point of others) context.lineTo(...point);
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

function paintSquare(pen, x, y, style) {
  pen.box(x - MARK_SIZE / 2, y - MARK_SIZE / 2, MARK_SIZE, MARK_SIZE, style);
}

/** Marks where a trip starts or ends short of its scheduled ends. */
function paintCutEnds(pen, model, ys, { trip, legs }) {
  if (isLaterPiece(trip)) paintSquare(pen, pen.x(trip.start), ys[legs[0].from], { fill: "ink" });
  if (endsShort(model, trip)) paintSquare(pen, pen.x(trip.end), ys[legs.at(-1).to], { fill: "ink" });
}

/** Draws a held trip's path without the hold, and where it waits, a bar from the earlier time to the later. */
function paintHold(pen, captions, model, ys, { trip, legs }) {
  const hold = holdDuration(trip);
  if (!hold) return;
  const earlier = (period) => ({ ...period, start: period.start - hold, end: period.end - hold });
  const unheld = earlier(trip);
  if (!model.traps.has(trip.id))
    paintPath(pen, ys, { trip: unheld, legs: legs.map(earlier) }, { stroke: "ink", dash: [1, 3] });
  if (!startsHold(model, trip)) return;
  const [{ from, to }] = legs;
  const x = pen.x(unheld.start);
  pen.box(x, ys[from] - 2, pen.x(trip.start) - x, 4, { fill: "ink" });
  paintSquare(pen, x, ys[from], { fill: "paper", stroke: "ink" });
  const text = `held ${model.timeFormat.format(unheld.start)} → ${model.timeFormat.format(trip.start)}`;
  captions.write([text], x - MARK_SIZE / 2, ys[from] - 23 * Math.sign(to - from));
}

/** Marks where a trapped train stands, and says until when. */
function paintStandstill(pen, captions, model, ys, path) {
  const { trip, legs, standstill } = path;
  const leg = legs.find(({ stop }) => stop === standstill?.stop);
  if (!leg || standstill.end < pen.from) return;
  const [, [x, y]] = pointsOf(pen, ys, path, leg);
  const [left, width] = pen.extent(standstill.start, standstill.end);
  pen.box(left, y - 2, Math.max(0, width), 4, { fill: "alarm" });
  pen.path({ stroke: "ink", lineWidth: 2.5 }, (context) => {
    for (const side of [-5, 5]) {
      context.moveTo(x - 5, y - side);
      context.lineTo(x + 5, y + side);
    }
  });
  const until = describeEnd(model.timeFormat, standstill.isOpenEnded ? Infinity : standstill.end);
  const text = `${tripLabel(model, trip)} trapped ${until}`;
  captions.write([text], Math.max(x, pen.left) + 12, y - 13);
}

/**
 * Joins each trip to its successors.
 *
 * A turning is an arc beyond its station, which is bold for a turn-back. A link off the line is dashed.
 */
function paintTransitions(pen, model, ys, paths) {
  const drawnTripIds = new Set(paths.map((path) => path.trip.id));
  for (const { trip, legs } of paths) {
    if (trip.end >= pen.to || trip.end <= pen.from - LOOK_BACK) continue;
    const { from, to } = legs.at(-1);
    const arrivalX = pen.x(trip.end);
    const y = ys[to];
    for (const transition of model.transitionsAfter.get(trip.id) ?? []) {
      const { departing, turning } = transition;
      const lineWidth = isTurnBack(model, transition) ? 2.5 : 1;
      for (const next of departing.map((id) => model.trips.get(id)).filter(Boolean)) {
        const departureX = pen.x(next.start);
        const arcHeight = turning ? Math.min(MAX_TURNING_HEIGHT, 8 + (departureX - arrivalX) / 4) : 0;
        const controlY = y + Math.sign(to - from) * arcHeight;
        const style = {
          stroke: turning ? "ink" : "trip",
          lineWidth,
          dash: drawnTripIds.has(next.id) ? [] : [2, 2],
        };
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
