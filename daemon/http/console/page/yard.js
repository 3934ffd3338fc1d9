// Works out from the duties which units stand in a station's yard.

import { compareNumbers, groupByKeys } from "./collections.js";
import { successorIds } from "./model.js";
import { parseTime } from "./time.js";
import { packIntoRows } from "./trips.js";

/**
 * Returns the stays in each station's yard.
 *
 * A stay has a `unit`, a `start` and an `end`, and the `arrivingTrip` and `departingTrip` if there are any.
 */
export function staysByStation(model) {
  const stays = model.plan.units.flatMap((unit) => staysOfUnit(model, unit));
  return groupByKeys(stays, (stay) => [stay.station]);
}

/** A unit that is withdrawn stays where it was left, until it returns to service. */
function staysOfUnit(model, unit) {
  const returnsToService = (unit.absences ?? [])
    .filter((absence) => absence.until)
    .map((absence) => ({ time: parseTime(absence.until), station: absence.station }));
  const departures = (model.duties.get(unit.id) ?? []).map((trip) => ({ time: trip.start, trip }));
  const moves = [...returnsToService, ...departures].sort((a, b) => a.time - b.time);

  const stays = [];
  let stay = { station: unit.start, start: parseTime(unit.ready, -Infinity) };
  for (const { time, station, trip } of moves) {
    const staysInTrain = trip && stay.arrivingTrip && successorIds(model, stay.arrivingTrip).includes(trip.id);
    if (!staysInTrain) stays.push({ ...stay, unit, end: time, departingTrip: trip });
    stay = trip ? { station: trip.destination, start: trip.end, arrivingTrip: trip } : { station, start: time };
  }
  stays.push({ ...stay, unit, end: Infinity });
  return stays;
}

/** Returns a yard's inventory over time, its highest level, and its stays in rows. */
export function buildYard(stays) {
  const sortedStays = stays.toSorted((a, b) => compareNumbers(a.start, b.start));
  const inventory = inventorySteps(sortedStays);
  return {
    inventory,
    maxInventory: Math.max(1, ...inventory.map(([, count]) => count)),
    rows: packIntoRows(sortedStays),
  };
}

/** Returns each time at which units come or go, with the number in the yard from then on. */
function inventorySteps(stays) {
  const arrivals = stays.map((stay) => ({ time: stay.start, change: 1 }));
  const departures = stays.filter((stay) => stay.end < Infinity).map((stay) => ({ time: stay.end, change: -1 }));
  const changes = [...arrivals, ...departures].sort((a, b) => compareNumbers(a.time, b.time));
  const countFrom = new Map();
  let count = 0;
  for (const { time, change } of changes) {
    count += change;
    countFrom.set(time, count);
  }
  return [...countFrom];
}
