// Turns the fields of the what-if form into a proposed event. Each error's message is meant for the dispatcher.

import { HOUR, MINUTE } from "./time.js";
import { hasName, stopsOf } from "./trips.js";
import { searchKey } from "./words.js";

/** A start this far before the clock is still today's, and not tomorrow's. */
const MAX_TIME_BEFORE_CLOCK = 3 * HOUR;
/** The same for a plan that has no clock yet, counted from the start of its charts. */
const MAX_TIME_BEFORE_PLAN = 2 * HOUR;

const EVENT_BUILDERS = { cancel: cancellation, block: blockage, withdraw: withdrawal, pin };

/** Returns the `id`, `type` and `data` of the event that the form describes. Throws if a field is wrong. */
export function buildProposal(model, now, form) {
  return { ...EVENT_BUILDERS[form.kind](model, now, form), id: randomHex(16) };
}

function cancellation(model, now, { trip = "" }) {
  return { type: "timetable.changed", data: { cancel: findTrips(model, now, trip).map(({ id }) => id) } };
}

function blockage(model, now, { firstStation = "", secondStation = "", from = "", until = "" }) {
  const stopIds = model.sortedTrips.flatMap(stopsOf);
  const stations = new Map(stopIds.map((id) => [id, model.stations.get(id) ?? { id }]));
  const between = [firstStation, secondStation].map((name) => findId(stations, name, "station"));
  const start = readStart(model, now, from);
  const end = readTime(model, until, start + MINUTE);
  const data = { id: `console-${randomHex(4)}`, between, from: toIso(start), until: toIso(end) };
  return { type: "section.blocked", data };
}

function withdrawal(model, now, { unit = "", from = "" }) {
  const data = { unit: findId(model.units, unit, "unit") };
  if (from.trim()) data.at = toIso(readStart(model, now, from));
  return { type: "unit.withdrawn", data };
}

function pin(model, now, { trip = "", units = "" }) {
  const unitIds = splitUnitNames(model, units).map((name) => findId(model.units, name, "unit"));
  const [firstTrip] = findTrips(model, now, trip);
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

/** Returns the id of the item with exactly this id, or else with this id or name in any letter case. */
function findId(itemsById, text, noun) {
  const matches = (item) => [item.id, item.name ?? item.id].some((name) => searchKey(name) === searchKey(text));
  const item = itemsById.get(text) ?? [...itemsById.values()].find(matches);
  if (item) return item.id;
  throw new Error(text.trim() ? `There is no ${noun} “${text}”. Choose one from the list.` : `Name a ${noun}.`);
}

/** Returns, for a trip's id, that trip and the rest of its train; for a train's number, its trips yet to leave. */
function findTrips(model, now, text) {
  const trip = model.trips.get(text.trim());
  if (trip) return restOfTrain(model, trip);
  const key = searchKey(text);
  if (!key) throw new Error("Name a train, or click it in a chart.");
  const trips = model.sortedTrips.filter((candidate) => hasName(candidate, key) && candidate.start >= (now ?? 0));
  if (!trips.length)
    throw new Error(`No train “${text}” is still to leave. Give its number, or click it in a chart.`);
  return trips;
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
  throw new Error(text ? `Write the time like 14:30, not “${text}”.` : "Write the time like 14:30.");
}

const toIso = (time) => new Date(time).toISOString();

/** This stands in for `crypto.randomUUID`, which a page over plain HTTP has only on localhost. */
function randomHex(byteCount) {
  const bytes = crypto.getRandomValues(new Uint8Array(byteCount));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
