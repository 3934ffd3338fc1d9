// Turns the fields of the what-if form into an event. Each error's message is meant for the dispatcher.

import { distinct } from "./collections.js";
import { stationsOnRoutes } from "./model.js";
import { randomHex } from "./random-ids.js";
import { HOUR, MINUTE } from "./time.js";
import { hasName, tripTitle } from "./trips.js";
import { searchKey } from "./words.js";

/** A start this far before the clock is still today's, and not tomorrow's. */
const MAX_TIME_BEFORE_CLOCK = 3 * HOUR;
/** The same for a plan that has no clock yet, counted from the start of its charts. */
const MAX_TIME_BEFORE_PLAN = 2 * HOUR;

const EVENT_BUILDERS = {
  cancel: cancellation,
  block: sectionBlockage,
  close: stationClosure,
  extend: extension,
  clear: clearance,
  withdraw: withdrawal,
  restore: restoration,
  pin,
  unpin,
  undo,
};

/** Returns the `type` and `data` of the event that the form describes. Throws if a field is wrong. */
export const buildEvent = (model, now, form) => EVENT_BUILDERS[form.kind](model, now, form);

function cancellation(model, now, form) {
  return { type: "timetable.changed", data: { cancel: findTrips(model, now, form).map(({ id }) => id) } };
}

function sectionBlockage(model, now, form) {
  const between = [form.firstStation, form.secondStation].map((name) => findStation(model, name));
  return blockage(model, now, form, form.isOneWay ? { between, one_way: true } : { between });
}

function stationClosure(model, now, form) {
  return blockage(model, now, form, { station: findStation(model, form.station) });
}

/** Returns the blockage of a `place`. An empty end means until further notice. */
function blockage(model, now, { from = "", until = "", turnAt = "" }, place) {
  const start = readStart(model, now, from);
  const data = { id: `console-${randomHex(4)}`, ...place, from: toIso(start) };
  if (until.trim()) data.until = toIso(readTime(model, until, start + MINUTE));
  if (turnAt.trim()) data.turn_at = findStations(model, turnAt);
  return { type: "section.blocked", data };
}

function extension(model, now, { blockage: id, until = "" }) {
  const start = Date.parse(chosen(model.blockages.get(id), "blockage").from);
  const data = { id };
  if (until.trim()) data.until = toIso(readTime(model, until, Math.max(start, now ?? 0) + MINUTE));
  return { type: "section.blocked", data };
}

function clearance(model, _now, { blockage: id }) {
  chosen(model.blockages.get(id), "blockage");
  return { type: "section.cleared", data: { id } };
}

/** Returns what was chosen from a drop-down list, or throws if the plan no longer has it. */
function chosen(item, noun) {
  if (item) return item;
  throw new Error(`That ${noun} is no longer in the plan. Choose another from the list.`);
}

const stationsById = (model) =>
  new Map(stationsOnRoutes(model).map((id) => [id, model.stations.get(id) ?? { id }]));

const findStation = (model, text = "") => findId(stationsById(model), text, "station");

/** Returns the ids of stations with commas between them. A name may have commas of its own. */
function findStations(model, text) {
  const stations = stationsById(model);
  const parts = text.split(",").filter((part) => part.trim());
  const ids = [];
  while (parts.length) {
    const nameOf = (count) => parts.slice(0, count).join(",").trim();
    const count = Math.max(1, parts.findLastIndex((_, index) => findItem(stations, nameOf(index + 1))) + 1);
    ids.push(findId(stations, nameOf(count), "station"));
    parts.splice(0, count);
  }
  return ids;
}

function withdrawal(model, now, { unit = "", from = "" }) {
  const data = { unit: findId(model.units, unit, "unit") };
  if (from.trim()) data.at = toIso(readStart(model, now, from));
  return { type: "unit.withdrawn", data };
}

function restoration(model, now, { withdrawnUnit, station = "", from = "" }) {
  const data = { unit: chosen(model.units.get(withdrawnUnit), "unit").id };
  if (station.trim()) data.station = findStation(model, station);
  if (from.trim()) data.at = toIso(readStart(model, now, from));
  return { type: "unit.restored", data };
}

function unpin(model, _now, { pinnedTrip }) {
  chosen(model.pins.get(pinnedTrip), "pin");
  return { type: "trip.unpinned", data: { trip: pinnedTrip } };
}

function undo(model, _now, { decision }) {
  const found = model.decisions.find(({ revision }) => String(revision) === decision);
  return { type: "decision.undone", data: { revision: chosen(found, "decision").revision } };
}

function pin(model, now, form) {
  const unitIds = splitUnitNames(model, form.units ?? "").map((name) => findId(model.units, name, "unit"));
  const [firstTrip] = findTrips(model, now, form);
  return { type: "trip.pinned", data: { trip: firstTrip.id, units: unitIds } };
}

/** Splits at + and commas, or else at spaces, unless the whole text is one unit's id. */
function splitUnitNames(model, text) {
  if (model.units.has(text.trim())) return [text.trim()];
  const separator = /[+,]/.test(text) ? /[+,]/ : /\s+/;
  const names = text
    .split(separator)
    .map((name) => name.trim())
    .filter(Boolean);
  if (!names.length) throw new Error("Name a unit.");
  return names;
}

/** Returns the item with exactly this id, or else with this id or name in any letter case. */
function findItem(itemsById, text) {
  const matches = (item) => [item.id, item.name ?? item.id].some((name) => searchKey(name) === searchKey(text));
  return itemsById.get(text) ?? [...itemsById.values()].find(matches);
}

/** Returns the id of that item, or throws. */
function findId(itemsById, text, noun) {
  const item = findItem(itemsById, text);
  if (item) return item.id;
  throw new Error(text.trim() ? `There is no ${noun} “${text}”. Choose one from the list.` : `Name a ${noun}.`);
}

/**
 * Returns the trips of a `train` that have yet to leave, or with an `origin` those from that station on.
 *
 * A form that was opened from a trip has its `tripId`, which counts for as long as the fields still describe it.
 */
function findTrips(model, now, { train = "", origin = "", tripId }) {
  const key = searchKey(train);
  if (!key) throw new Error("Name a train, or click it in a chart.");
  const station = origin.trim() ? findStation(model, origin) : null;
  const fits = (trip) => hasName(trip, key) && (station === null || trip.origin === station);
  const clicked = model.trips.get(tripId);
  if (clicked && station !== null && fits(clicked)) return restOfTrain(model, clicked);
  const byId = model.trips.get(train.trim());
  if (byId && !byId.part_of && byId.train !== byId.id && fits(byId)) return restOfTrain(model, byId);

  const ahead = model.sortedTrips.filter((trip) => hasName(trip, key) && trip.start >= (now ?? 0));
  if (!ahead.length)
    throw new Error(`No train “${train}” is still to leave. Give its number, or click it in a chart.`);
  if (station === null) return ahead;
  const first = ahead.find(fits);
  if (first) return restOfTrain(model, first);
  const origins = distinct(ahead.map((trip) => model.stationName(trip.origin))).join(", ");
  throw new Error(
    `${tripTitle(model, ahead[0])} has no trip ahead from ${model.stationName(station)}, only from ${origins}.`,
  );
}

/** Returns the trip and those that follow under its train number, until the train turns or is joined by another. */
function restOfTrain(model, firstTrip) {
  const trips = [firstTrip];
  // The loop also visits the trips that it appends.
  for (const trip of trips) {
    const transitions = model.transitionsAfter.get(trip.id) ?? [];
    const through = transitions.find(({ turning, arriving }) => !turning && arriving.length === 1);
    const successors = (through?.departing ?? []).map((id) => model.trips.get(id));
    trips.push(...successors.filter((next) => next.train === firstTrip.train));
  }
  return trips;
}

/** Reads the time at which an event starts. An empty field means now. */
function readStart(model, now, text) {
  const [planStart] = model.span;
  if (!text.trim()) return now ?? planStart;
  const earliest = now === null ? planStart - MAX_TIME_BEFORE_PLAN : now - MAX_TIME_BEFORE_CLOCK;
  return readTime(model, text, earliest);
}

function readTime(model, text, earliest) {
  const time = model.timeFormat.nextOccurrence(text, earliest);
  if (time !== null) return time;
  throw new Error(`Write the time like 14:30, not “${text}”.`);
}

const toIso = (time) => new Date(time).toISOString();
