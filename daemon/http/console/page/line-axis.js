// Lays a line's stations along one axis, and places trips on it.

import { consecutivePairs, groupByKeys } from "./collections.js";
import { distanceShares, passingTimes } from "./passing.js";
import { stopsOf } from "./trips.js";

const MIN_SECTION_KM = 0.01;

/** Returns the neighbours of each station, with the km to them. A leg that only skips stations is left out. */
function buildTrackGraph(model, trips) {
  const tripByRoute = new Map(trips.map((trip) => [JSON.stringify(stopsOf(trip)), trip]));
  const routes = [...tripByRoute.values()].map(stopsOf);
  const routesByStation = groupByKeys(routes, (stops) => new Set(stops));
  const skipsStations = (from, to) => routesByStation.get(from).some((stops) => hasStopBetween(stops, from, to));

  const graph = new Map([...routesByStation.keys()].map((station) => [station, new Map()]));
  for (const trip of tripByRoute.values()) {
    const stops = stopsOf(trip);
    const progress = distanceShares(model, trip);
    for (const [index, [from, to]] of consecutivePairs(stops).entries()) {
      if (from === to || skipsStations(from, to)) continue;
      const km = Math.max(MIN_SECTION_KM, trip.km * (progress[index + 1] - progress[index]));
      graph.get(from).set(to, km);
      graph.get(to).set(from, km);
    }
  }
  return graph;
}

/** Tells whether a route through `from` has a stop between that and `to`. A route with a loop does not count. */
function hasStopBetween(stops, from, to) {
  const stopsApart = Math.abs(stops.indexOf(from) - stops.indexOf(to));
  return stops.includes(to) && stopsApart > 1 && new Set(stops).size === stops.length;
}

/** Returns the path from the station that is most stops away back to `start`, by breadth-first search. */
function pathFromFarthest(graph, start) {
  const parents = new Map([[start, null]]);
  // A Map's iterator also visits what is added on the way, so the keys serve as the queue.
  for (const station of parents.keys()) {
    for (const neighbour of graph.get(station).keys()) {
      if (!parents.has(neighbour)) parents.set(neighbour, station);
    }
  }
  const path = [[...parents.keys()].at(-1)];
  while (path.at(-1) !== start) path.push(parents.get(path.at(-1)));
  return path;
}

/** Takes the graph apart into unbranched stretches, longest first. That uses up its edges. */
function splitIntoStretches(graph) {
  const stretches = [];
  for (const start of graph.keys()) {
    while (graph.get(start).size) {
      const [terminus] = pathFromFarthest(graph, start);
      const path = pathFromFarthest(graph, terminus);
      const stretch = [{ station: path[0], km: null }];
      for (const [from, to] of consecutivePairs(path)) {
        stretch.push({ station: to, km: graph.get(to).get(from) });
        graph.get(from).delete(to);
        graph.get(to).delete(from);
      }
      stretches.push(stretch);
    }
  }
  return stretches.sort((a, b) => b.length - a.length);
}

/**
 * The vertical axis of a time-distance diagram: the longest stretch of the line, and each branch below it.
 *
 * A position is a station on one stretch, so a junction has several. Its `km` is the distance from the position
 * before it, and null at the start of a stretch.
 */
export class LineAxis {
  #model;
  #positionsByStation;

  constructor(model, trips) {
    const stretches = splitIntoStretches(buildTrackGraph(model, trips));
    this.positions = stretches
      .flatMap((stops, stretch) => stops.map((stop) => ({ ...stop, stretch })))
      .map((position, index) => ({ ...position, index }));
    this.#model = model;
    this.#positionsByStation = groupByKeys(this.positions, (position) => [position.station]);
  }

  /** Returns the indexes of a station's positions. */
  positionsOf(station) {
    return (this.#positionsByStation.get(station) ?? []).map((position) => position.index);
  }

  /** Returns the indexes of two stations' closest positions on one stretch, or undefined if they share none. */
  positionsOfLeg(fromStation, toStation) {
    const pairs = [];
    for (const from of this.#positionsByStation.get(fromStation) ?? []) {
      for (const to of this.#positionsByStation.get(toStation) ?? []) {
        if (from.stretch === to.stretch) pairs.push([from.index, to.index]);
      }
    }
    const gap = ([from, to]) => Math.abs(from - to);
    return pairs.sort((a, b) => gap(a) - gap(b))[0];
  }

  /** Returns the trip's legs that lie on the axis, each with the index of its first `stop`, its positions and times. */
  legsOf(trip) {
    const stops = stopsOf(trip);
    if (!stops.some((station) => this.#positionsByStation.has(station))) return [];
    const times = passingTimes(this.#model, trip);
    return consecutivePairs(stops).flatMap((stations, index) => {
      const positions = this.positionsOfLeg(...stations);
      if (!positions) return [];
      const [from, to] = positions;
      return [{ stop: index, from, to, start: times[index], end: times[index + 1] }];
    });
  }
}
