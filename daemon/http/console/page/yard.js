// Works out from the duties which units stand in a station's yard, and the shunting that takes them there.

import { compareNumbers, groupByKeys } from "./collections.js";
import { predecessorIds, successorIds } from "./model.js";
import { parseTime } from "./time.js";
import { packIntoRows } from "./trips.js";

const DEPARTURE_ACTIONS = { wholeTrain: "Take from the yard", someUnits: "Couple" };
const ARRIVAL_ACTIONS = { wholeTrain: "Put in the yard", someUnits: "Uncouple" };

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

/** Returns a yard's inventory over time, its highest level, its stays in rows, and its shunting. */
export function buildYard(model, station, stays) {
  const sortedStays = stays.toSorted((a, b) => compareNumbers(a.start, b.start));
  const inventory = inventorySteps(sortedStays);
  return {
    inventory,
    maxInventory: Math.max(1, ...inventory.map(([, count]) => count)),
    rows: packIntoRows(sortedStays),
    shunting: shuntingAt(model, station),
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

/** Returns a station's shunting in order of time. It `isNew` if this revision has an instruction for its trip. */
function shuntingAt(model, station) {
  const instructions = (model.report.instructions ?? []).filter((instruction) => instruction.station === station);
  const instructedTripIds = new Set(instructions.map((instruction) => instruction.trip));
  const shunting = [];

  function addShunting(trip, time, linkedTripIds, actions) {
    const throughUnits = linkedTripIds.flatMap((id) => model.trips.get(id)?.units ?? []);
    const units = trip.units.filter((unit) => !throughUnits.includes(unit));
    if (!units.length) return;
    const side = units[0] === trip.units[0] ? "front" : "rear";
    const action = units.length === trip.units.length ? actions.wholeTrain : `${actions.someUnits} at the ${side}`;
    shunting.push({ trip, time, units, action, isNew: instructedTripIds.has(trip.id) });
  }

  for (const trip of model.sortedTrips) {
    if (trip.origin === station) addShunting(trip, trip.start, predecessorIds(model, trip), DEPARTURE_ACTIONS);
    if (trip.destination === station) addShunting(trip, trip.end, successorIds(model, trip), ARRIVAL_ACTIONS);
  }
  return shunting.sort((a, b) => a.time - b.time);
}
