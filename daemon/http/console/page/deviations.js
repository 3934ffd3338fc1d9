// How trips deviate from the schedule: their pieces, holds and traps.

import { clamp } from "./collections.js";
import { passingTimes } from "./passing.js";
import { MINUTE, parseTime } from "./time.js";
import { isLaterPiece, stopsOf } from "./trips.js";

/** Returns the scheduled trip of which this is a piece or the whole, or the trip itself if that is not known. */
export const wholeOf = (model, trip) => model.schedule.get(trip.part_of ?? trip.id) ?? trip;

/** Returns the trips that run of a scheduled trip, in order of departure: its pieces, or itself, or none. */
export const partsOf = (model, whole) => model.parts.get(whole.id) ?? [];

/** Tells whether a trip ends elsewhere than scheduled. */
export const endsShort = (model, trip) => trip.destination !== wholeOf(model, trip).destination;

/** Tells whether a train turns back at a transition with a trip that ends or starts short. */
export function isTurnBack(model, transition) {
  const tripsOf = (ids) => ids.map((id) => model.trips.get(id)).filter(Boolean);
  const hasCutEnd = tripsOf(transition.arriving).some((trip) => endsShort(model, trip));
  return Boolean(transition.turning) && (hasCutEnd || tripsOf(transition.departing).some(isLaterPiece));
}

/** Returns the index of the scheduled trip's stop at which a part starts. On a loop, the nearest in time counts. */
function firstStopOf(model, whole, part) {
  if (!isLaterPiece(part)) return 0;
  const times = passingTimes(model, whole);
  const offBy = (stop) => Math.abs(times[stop] - (part.start - holdDuration(part)));
  const candidates = stopsOf(whole).flatMap((station, stop) => (stop && station === part.origin ? [stop] : []));
  return candidates.sort((a, b) => offBy(a) - offBy(b))[0] ?? 0;
}

/** Returns the stretches of a scheduled trip that do not run, each as the indexes of its first and last stop. */
export function gapsOf(model, whole) {
  const stops = stopsOf(whole);
  const gaps = [];
  let reached = 0;
  for (const part of partsOf(model, whole)) {
    const first = firstStopOf(model, whole, part);
    if (first > reached) gaps.push([reached, first]);
    const last = stops.indexOf(part.destination, first + stopsOf(part).length - 1);
    reached = Math.max(reached, first, last);
  }
  if (reached < stops.length - 1) gaps.push([reached, stops.length - 1]);
  return gaps;
}

/** Returns how much of a trip's lateness is a decision to wait. */
export const holdDuration = (trip) => (trip.hold_minutes ?? 0) * MINUTE;

/** Tells whether a trip waits at its origin, and does not just run on late from a held trip of its train. */
export function startsHold(model, trip) {
  const through = (model.transitionsBefore.get(trip.id) ?? []).filter((transition) => !transition.turning);
  const before = through.flatMap(({ arriving }) => arriving.map((id) => model.trips.get(id))).filter(Boolean);
  return holdDuration(trip) > Math.max(0, ...before.map(holdDuration));
}

/**
 * Returns how a trapped trip stands, or null for any other trip.
 *
 * It stands from `start` to `end`, at a `share` of its leg from the stop with the index `stop`. If it `isOpenEnded`,
 * then `end` and all its later times only stand for "until further notice".
 */
export function standstillOf(model, trip) {
  const trap = model.traps.get(trip.id);
  if (!trap) return null;
  const { stop } = trap;
  const [enters, leaves] = passingTimes(model, trip).slice(stop);
  const [scheduledEntry, scheduledExit] = passingTimes(model, model.schedule.get(trip.id) ?? trip).slice(stop);
  const runningTime = Math.min(scheduledExit - scheduledEntry, leaves - enters);
  if (!(runningTime >= 0)) return null;
  const lost = leaves - enters - runningTime;
  const blockage = model.blockages.get(trap.blockage);
  const freeAt = parseTime(trap.released ?? blockage?.until, null);
  const since = freeAt === null ? parseTime(blockage?.from, enters) : freeAt - lost;
  const start = clamp(since, enters, enters + runningTime);
  const share = runningTime ? (start - enters) / runningTime : 0.5;
  return { stop, share, start, end: start + lost, isOpenEnded: freeAt === null };
}
