// Lays a line's stations along one axis, and estimates when trains pass them.

const lineOf = (trip) => trip.line ?? "";

/** How much of the trip lies behind it at each stop: by distance, or else by the number of stops. */
function sharesOf(model, stops) {
  const lengths = stops.slice(1).map((stop, index) => {
    const [a, b] = [model.stations.get(stops[index]), model.stations.get(stop)];
    return Math.hypot(b?.lat - a?.lat, (b?.lon - a?.lon) * Math.cos((a?.lat * Math.PI) / 180));
  });
  const used = lengths.every((length) => length > 0) ? lengths : lengths.map(() => 1);
  const total = used.reduce((sum, length) => sum + length, 0);
  let behind = 0;
  return [0, ...used.map((length) => (behind += length) / total)];
}

/** The neighbours of each station, with the km to them. A leg that only skips stations is left out. */
function tracksOf(model, trips) {
  const routes = [...new Map(trips.map((trip) => [JSON.stringify(stopsOf(trip)), trip])).values()];
  const through = grouped(routes.map(stopsOf), (stops) => new Set(stops));
  const skips = (a, b) => through.get(a).some((stops) => {
    const apart = Math.abs(stops.indexOf(a) - stops.indexOf(b));
    return stops.includes(b) && apart > 1 && new Set(stops).size === stops.length;
  });
  const tracks = new Map([...through.keys()].map((station) => [station, new Map()]));
  for (const trip of routes) {
    const stops = stopsOf(trip), shares = sharesOf(model, stops);
    stops.slice(1).forEach((to, index) => {
      const from = stops[index], km = Math.max(0.01, trip.km * (shares[index + 1] - shares[index]));
      if (from === to || skips(from, to)) return;
      tracks.get(from).set(to, km);
      tracks.get(to).set(from, km);
    });
  }
  return tracks;
}

/** The way to the station that is most stops away. */
function farthest(tracks, start) {
  const came = new Map([[start, null]]);
  for (const station of came.keys()) {
    for (const next of tracks.get(station).keys()) if (!came.has(next)) came.set(next, station);
  }
  const way = [[...came.keys()].at(-1)];
  while (came.get(way.at(-1)) !== null) way.push(came.get(way.at(-1)));
  return way;
}

/** The longest stretch comes first, and each branch below it. A place is a station on one stretch. */
function axisOf(model, trips) {
  const tracks = tracksOf(model, trips), stretches = [];
  for (const start of tracks.keys()) {
    while (tracks.get(start).size) {
      const way = farthest(tracks, farthest(tracks, start)[0]);
      stretches.push(way.map((station, index) => ({ station, km: index ? tracks.get(station).get(way[index - 1]) : null })));
      way.slice(1).forEach((station, index) => {
        tracks.get(station).delete(way[index]);
        tracks.get(way[index]).delete(station);
      });
    }
  }
  stretches.sort((a, b) => b.length - a.length);
  const places = stretches.flatMap((stretch, number) => stretch.map((place) => ({ ...place, stretch: number })));
  places.forEach((place, index) => (place.index = index));
  const of = grouped(places, (place) => [place.station]);
  const between = (one, other) => {
    const pairs = (of.get(one) ?? []).flatMap((a) => (of.get(other) ?? []).filter((b) => a.stretch === b.stretch).map((b) => [a.index, b.index]));
    return pairs.sort((a, b) => Math.abs(a[0] - a[1]) - Math.abs(b[0] - b[1]))[0];
  };
  return { places, of, between };
}

/** The trip's legs that lie on the axis, each with its two places and its two times. */
function legsOn(model, axis, trip) {
  const stops = stopsOf(trip);
  if (!stops.some((station) => axis.of.has(station))) return [];
  const times = sharesOf(model, stops).map((share) => trip.dep + share * (trip.arr - trip.dep));
  return stops.slice(1).flatMap((station, index) => {
    const ends = axis.between(stops[index], station);
    return ends ? [{ from: ends[0], to: ends[1], leaves: times[index], arrives: times[index + 1] }] : [];
  });
}
