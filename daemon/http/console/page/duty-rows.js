// Lays out the duty chart: uncovered trips first, then the duties that changed, then those of the other units.

import { compareNumbers, distinct } from "./collections.js";
import { hasName, lineOf, packIntoRows } from "./trips.js";
import { compareNames, searchKey } from "./words.js";

export const ROW_HEIGHT = 26;
/** The extra height of a changed duty's row, in which its previous duty is drawn. */
export const PREVIOUS_DUTY_HEIGHT = 20;

/** A filter is its kind and perhaps a name, as JSON, so that it can be the value of an option. */
const encodeFilter = (...kindAndName) => JSON.stringify(kindAndName);

export const ALL_UNITS = encodeFilter("all");

/** Returns the filters that make sense for this plan, each with its text. */
export function filterOptions(model) {
  const types = model.unitTypes.size > 1 ? [...model.unitTypes.keys()] : [];
  const lines = distinct(model.sortedTrips.map(lineOf)).filter(Boolean).sort(compareNames);
  return [
    [ALL_UNITS, "All units"],
    [encodeFilter("changed"), `Changed duties (${model.dutyChanges.size})`],
    ...types.map((type) => [encodeFilter("type", type), `Type ${type}`]),
    ...lines.map((line) => [encodeFilter("line", line), `Line ${line}`]),
  ];
}

/**
 * Returns the rows that pass the filter and the search, each with its `trips`, `top` and `bottom`.
 * A unit's row also has the `unit`, and the `change` to its duty if there is one.
 */
export function layOutRows(model, filter, query) {
  const [kind, name] = JSON.parse(filter);
  const key = searchKey(query);
  const isShown = (row) => passesFilter(row, kind, name) && matchesSearch(row, key);
  const uncoveredTrips = model.uncoveredTrips.filter((trip) => isShown({ trips: [trip] }));
  const uncoveredRows = packIntoRows(uncoveredTrips).map((trips) => ({ trips }));
  const unitRows = model.plan.units
    .map((unit) => ({ unit, trips: model.duties.get(unit.id) ?? [], change: model.dutyChanges.get(unit.id) }))
    .filter(isShown)
    .sort((a, b) => compareChanges(a.change, b.change) || compareNames(a.unit.id, b.unit.id));

  const rows = [...uncoveredRows, ...unitRows];
  let y = 0;
  for (const row of rows) {
    row.top = y;
    y += row.change ? ROW_HEIGHT + PREVIOUS_DUTY_HEIGHT : ROW_HEIGHT;
    row.bottom = y;
  }
  return rows;
}

const currentAndPreviousTrips = (row) => [...row.trips, ...(row.change?.previousDuty ?? [])];

/** Uncovered trips have no unit, and pass every filter on units. */
function passesFilter(row, kind, name) {
  switch (kind) {
    case "changed":
      return !row.unit || Boolean(row.change);
    case "type":
      return !row.unit || row.unit.type === name;
    case "line":
      return currentAndPreviousTrips(row).some((trip) => trip.line === name);
    default:
      return true;
  }
}

function matchesSearch(row, key) {
  if (!key) return true;
  if (row.unit && searchKey(row.unit.id).includes(key)) return true;
  return currentAndPreviousTrips(row).some((trip) => hasName(trip, key));
}

/** Puts the duty that changes soonest first, then those that are only retimed, and then the unchanged ones. */
function compareChanges(a, b) {
  if (a && b) return compareNumbers(a.firstTime, b.firstTime);
  if (a) return -1;
  return b ? 1 : 0;
}
