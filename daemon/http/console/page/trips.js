// Helpers for trips. In the views a trip has the numeric times `start` and `end` beside the plan's texts.

import { searchKey } from "./words.js";

/** Returns a plan's trip or deadhead with its numeric times, and always with a list of units. */
export const withTimes = (trip) => ({
  ...trip,
  start: Date.parse(trip.departure),
  end: Date.parse(trip.arrival),
  units: trip.units ?? [],
});

/** Returns the stations of a trip, from its origin to its destination. */
export const stopsOf = (trip) => [trip.origin, ...(trip.via ?? []), trip.destination];

/** Tells whether a trip is a piece that starts on the way of its scheduled trip. The first piece keeps the id. */
export const isLaterPiece = (trip) => Boolean(trip.part_of) && trip.part_of !== trip.id;

/** Returns the trip's line. Trips without one share the line "". */
export const lineOf = (trip) => trip.line ?? "";

/** Returns the trips in the order of their departure, and then of their id. */
export const sortedByDeparture = (trips) => [...trips].sort((a, b) => a.start - b.start || (a.id < b.id ? -1 : 1));

/** Returns what names the trip in a form: its train number, or for want of one the id of the scheduled trip. */
export const trainKey = (trip) => trip.train || (trip.part_of ?? trip.id);

/** Returns what a dispatcher calls the trip, such as "Train 3045", or without a number "The 10:17 from Gouda". */
export function tripTitle({ timeFormat, stationName }, trip) {
  if (trip.empty) return "Empty run";
  return trip.train
    ? `Train ${trip.train}`
    : `The ${timeFormat.format(trip.start)} from ${stationName(trip.origin)}`;
}

/** Returns the same for the middle of a sentence. */
export const tripName = (model, trip) =>
  trip.empty ? "an empty run" : tripTitle(model, trip).replace(/^./, (letter) => letter.toLowerCase());

/** Returns the trip's short name in a chart: its train number, or else its departure. */
export function tripLabel({ timeFormat }, trip) {
  if (trip.empty) return "empty";
  return trip.train || timeFormat.format(trip.start);
}

/** Tells whether the trip's train number or id has this `searchKey`. */
export const hasName = (trip, key) => [trainKey(trip), trip.id].some((name) => searchKey(name) === key);

/** Returns the trip that departs closest to that time, or null if there are no trips. */
export function nearestDeparture(trips, time) {
  let nearest = null;
  for (const trip of trips) {
    if (!nearest || Math.abs(trip.start - time) < Math.abs(nearest.start - time)) nearest = trip;
  }
  return nearest;
}

/** Spreads periods, sorted by `start`, over as few rows as keep them from overlapping. */
export function packIntoRows(periods) {
  const rows = [];
  for (const period of periods) {
    const freeRow = rows.find((row) => row.at(-1).end <= period.start);
    if (freeRow) freeRow.push(period);
    else rows.push([period]);
  }
  return rows;
}
