// A plan as the views need it. Users' names are keys of Maps only, never of objects.

const timed = (trip) => ({ ...trip, dep: Date.parse(trip.departure), arr: Date.parse(trip.arrival), units: trip.units ?? [] });
const stopsOf = (trip) => [trip.origin, ...(trip.via ?? []), trip.destination];
const inOrder = (trips) => [...trips].sort((a, b) => a.dep - b.dep || (a.id < b.id ? -1 : 1));
const byId = (items) => new Map(items.map((item) => [item.id, item]));
const moment = (text, otherwise) => (text ? Date.parse(text) : otherwise);

function grouped(items, keysOf) {
  const groups = new Map();
  for (const item of items) {
    for (const key of keysOf(item)) groups.has(key) ? groups.get(key).push(item) : groups.set(key, [item]);
  }
  return groups;
}

/** Whether the plan can be wound back to a revision. */
function canShow(entries, revision, latest) {
  const later = entries.filter((entry) => entry.revision > revision);
  return later.length === latest - revision && later.every((entry) => entry.before);
}

/** `revision` may be an earlier one: the trips are then as they were, and the rest as it is now. */
function modelOf(plan, entries, revision) {
  const latest = plan.revision ?? 0, trips = byId(plan.trips.map(timed));
  const isPast = revision !== null && revision < latest && canShow(entries, revision, latest);
  const shown = isPast ? revision : latest;
  for (const later of entries.filter((entry) => entry.revision > shown).reverse()) {
    for (const id of later.added ?? []) trips.delete(id);
    for (const trip of later.before) trips.set(trip.id, timed(trip));
  }
  const entry = entries.find((one) => one.revision === shown);
  const stations = byId(plan.stations), order = inOrder(trips.values());
  const model = {
    plan, entry, isPast, trips, order, stations,
    revision: shown,
    report: (isPast ? entry?.report : plan.report ?? entry?.report) ?? {},
    clock: moment(isPast ? entry?.clock : plan.clock, null),
    freeze: (plan.rules?.freeze_minutes ?? 30) * MINUTE,
    watch: new Watch(plan.timezone, plan.trips[0]?.departure, Boolean(plan.freight)),
    types: byId(plan.unit_types),
    units: byId(plan.units),
    duties: grouped(order, (trip) => trip.units),
    // Only those of the latest revision are known.
    deadheads: grouped(isPast ? [] : (plan.freight?.deadheads ?? []).map(timed), (run) => [run.unit]),
    workshops: grouped([...(plan.maintenance ?? []), ...(isPast ? [] : plan.freight?.visits ?? [])], (one) => [one.unit]),
    before: byId((entry?.before ?? []).map(timed)),
    added: new Set(entry?.added ?? []),
    uncovered: order.filter((trip) => !trip.units.length && !trip.empty),
    onward: grouped(plan.transitions ?? [], (link) => link.arriving),
    inward: grouped(plan.transitions ?? [], (link) => link.departing),
    blockages: Object.values(plan.situation?.blockages ?? {}),
    pins: new Map(Object.entries(plan.situation?.pins ?? {})),
    scheduled: byId((plan.situation?.scheduled_trips ?? []).map(timed)),
    name: (station) => stations.get(station)?.name || station,
  };
  model.cancelled = cancelledTrips(model, entries.filter((one) => one.revision <= shown));
  model.changes = changedDuties(model);
  const moved = [...model.changes.values()].flatMap(({ gained, lost }) => [...gained, ...lost]);
  model.firstChange = moved.reduce((time, trip) => Math.min(time, trip.dep), Infinity);
  model.span = spanOf([...order, ...model.cancelled.values()], plan.day);
  return model;
}

/** As far as the plan and its journal remember them. */
function cancelledTrips({ trips, scheduled, isPast }, entries) {
  const sinceLoad = entries.slice(Math.max(0, entries.findLastIndex((entry) => !entry.report.cost_of_fallback)));
  const known = [...sinceLoad.flatMap((entry) => entry.before ?? []).map(timed), ...(isPast ? [] : scheduled.values())];
  return byId(known.filter((trip) => !trips.has(trip.id) && !trip.empty));
}

/** For each unit whose duty this revision changed: what it was, and the trips that it gained and lost. */
function changedDuties({ trips, before, added, duties, units }) {
  const had = grouped(before.values(), (trip) => trip.units), changes = new Map();
  const touched = [...before.keys(), ...added].flatMap((id) => trips.get(id)?.units ?? []);
  for (const unit of new Set([...had.keys(), ...touched])) {
    const now = duties.get(unit) ?? [];
    const was = inOrder([...now.filter((trip) => !before.has(trip.id) && !added.has(trip.id)), ...(had.get(unit) ?? [])]);
    const [earlier, later] = [byId(was), byId(now)];
    const gained = new Set(now.filter((trip) => !earlier.has(trip.id)));
    const lost = new Set(was.filter((trip) => !later.has(trip.id)));
    const isRetimed = now.some((trip) => earlier.get(trip.id)?.arr !== trip.arr);
    if (units.has(unit) && (lost.size || isRetimed)) changes.set(unit, { was, gained, lost });
  }
  return changes;
}

function spanOf(trips, day) {
  const first = trips.reduce((time, trip) => Math.min(time, trip.dep), Infinity);
  const last = trips.reduce((time, trip) => Math.max(time, trip.arr), -Infinity);
  return trips.length ? [first - HOUR / 2, last + HOUR / 2] : [Date.parse(day), Date.parse(day) + DAY];
}

const isRecomposed = (model, trip) =>
  model.added.has(trip.id) || JSON.stringify((model.before.get(trip.id) ?? trip).units) !== JSON.stringify(trip.units);

const tripsBefore = (model, trip) => (model.inward.get(trip.id) ?? []).flatMap((link) => link.arriving);
const tripsAfter = (model, trip) => (model.onward.get(trip.id) ?? []).flatMap((link) => link.departing);

const describe = ({ watch, name }, trip) =>
  `${trainName(trip)}, ${watch.read(trip.dep)} ${name(trip.origin)} to ${watch.read(trip.arr)} ${name(trip.destination)}`;
