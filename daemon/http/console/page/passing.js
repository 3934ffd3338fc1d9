// Where and when a trip passes its stations. What the trip does not give is estimated, as the daemon does it.

import { consecutivePairs, sum } from "./collections.js";
import { MINUTE } from "./time.js";
import { stopsOf } from "./trips.js";

/** Returns the straight distance between two stations in degrees of latitude, or NaN if one has no coordinates. */
function distanceBetween(a, b) {
  if (!a || !b) return Number.NaN;
  const longitudeScale = Math.cos((a.lat * Math.PI) / 180);
  return Math.hypot(b.lat - a.lat, (b.lon - a.lon) * longitudeScale);
}

/** Returns a trip's values for its `via` as shares of their total, with its two ends, or null if it has none. */
function givenShares(trip, values, total) {
  if (!values?.length || values.length !== trip.via?.length || !total) return null;
  return [0, ...values.map((value) => Math.min(1, value / total)), 1];
}

const givenTimeShares = (trip) => givenShares(trip, trip.via_minutes, (trip.end - trip.start) / MINUTE);

function cumulativeShares(lengths) {
  const total = sum(lengths);
  const shares = [0];
  for (const length of lengths) shares.push(shares.at(-1) + length / total);
  return shares;
}

/** Returns the share of a trip's km behind it at each stop: by `via_km`, positions, times or the number of stops. */
export function distanceShares(model, trip) {
  const given = givenShares(trip, trip.via_km, trip.km);
  if (given) return given;
  const stations = stopsOf(trip).map((id) => model.stations.get(id));
  const distances = consecutivePairs(stations).map(([a, b]) => distanceBetween(a, b));
  if (distances.every((distance) => distance > 0)) return cumulativeShares(distances);
  return givenTimeShares(trip) ?? cumulativeShares(distances.map(() => 1));
}

/** Returns the time at each stop of a trip: by `via_minutes`, or else by distance. */
export function passingTimes(model, trip) {
  const shares = givenTimeShares(trip) ?? distanceShares(model, trip);
  return shares.map((share) => trip.start + share * (trip.end - trip.start));
}
