// Works out from the duties which units stand in a station's yard, and what there is to do at the station.

import { compareNumbers, groupByKeys } from "./collections.js";
import { holdDuration, isTurnBack, startsHold } from "./deviations.js";
import { predecessorIds, successorIds } from "./model.js";
import { parseTime } from "./time.js";
import { packIntoRows, tripName } from "./trips.js";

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

/** Returns a yard's inventory over time, its highest level, its stays in rows, and its tasks. */
export function buildYard(model, station, stays) {
  const sortedStays = stays.toSorted((a, b) => compareNumbers(a.start, b.start));
  const inventory = inventorySteps(sortedStays);
  return {
    inventory,
    maxInventory: Math.max(1, ...inventory.map(([, count]) => count)),
    rows: packIntoRows(sortedStays),
    tasks: tasksAt(model, station),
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

/** Returns a station's shunting, turn-backs and holds in order of time. One `isNew` if this revision instructs it. */
function tasksAt(model, station) {
  const instructions = (model.report.instructions ?? []).filter((instruction) => instruction.station === station);
  const tripsWith = (test) => new Set(instructions.filter(({ action }) => test(action)).map(({ trip }) => trip));
  const newlyHeld = tripsWith((action) => action === "hold");
  const released = tripsWith((action) => action === "release");
  const instructed = tripsWith((action) => action !== "hold" && action !== "release");
  const tasks = [];

  function addTask(trip, time, action, { units = trip.units, isNew = instructed.has(trip.id) } = {}) {
    if (units.length) tasks.push({ trip, time, units, action, isNew });
  }

  function addShunting(trip, time, linkedTripIds, actions) {
    const throughUnits = linkedTripIds.flatMap((id) => model.trips.get(id)?.units ?? []);
    const units = trip.units.filter((unit) => !throughUnits.includes(unit));
    const side = units[0] === trip.units[0] ? "front" : "rear";
    const action = units.length === trip.units.length ? actions.wholeTrain : `${actions.someUnits} at the ${side}`;
    addTask(trip, time, action, { units });
  }

  function addDeparture(trip) {
    const departure = model.timeFormat.format(trip.start);
    if (startsHold(model, trip)) {
      const isNew = newlyHeld.has(trip.id) || released.has(trip.id);
      addTask(trip, trip.start - holdDuration(trip), `Hold until ${departure}`, { isNew });
    } else if (released.has(trip.id)) {
      addTask(trip, trip.start, "No longer held", { isNew: true });
    }
    addShunting(trip, trip.start, predecessorIds(model, trip), DEPARTURE_ACTIONS);
  }

  function addArrival(trip) {
    const turnBacks = (model.transitionsAfter.get(trip.id) ?? []).filter((transition) =>
      isTurnBack(model, transition),
    );
    for (const next of turnBacks.flatMap(({ departing }) => departing.map((id) => model.trips.get(id)))) {
      if (next?.units.length)
        addTask(trip, trip.end, `Turn back as ${tripName(next)} at ${model.timeFormat.format(next.start)}`);
    }
    addShunting(trip, trip.end, successorIds(model, trip), ARRIVAL_ACTIONS);
  }

  for (const trip of model.sortedTrips) {
    if (trip.origin === station) addDeparture(trip);
    if (trip.destination === station) addArrival(trip);
  }
  return tasks.sort((a, b) => a.time - b.time);
}
