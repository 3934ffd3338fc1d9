// Says where a unit stands by the plan, and what it does next.

import { describeEnd } from "./blockages.js";
import { standstillOf } from "./deviations.js";
import { successorIds } from "./model.js";
import { absenceOf } from "./situation.js";
import { parseTime } from "./time.js";
import { tripName } from "./trips.js";

/** Returns sentences that follow the unit's name, such as "is in the yard at Gouda since 09:40. Next: …". */
export function describeWhereabouts(model, unit, now) {
  const time = now ?? -Infinity;
  const moves = [...(model.duties.get(unit.id) ?? []), ...(model.deadheads.get(unit.id) ?? [])];
  moves.sort((a, b) => a.start - b.start);
  const last = moves.findLast((move) => move.start < time);
  const ahead = moves.filter((move) => move.start >= time);
  const isMoving = last && last.end > time;
  const place = isMoving ? describeMoving(model, last, ahead) : describeStanding(model, unit, time, last, ahead[0]);
  const later = isMoving ? ahead.slice(restOfRun(model, last, ahead).length) : ahead;
  const sentences = [`is ${place}`, describeAbsence(model, unit, now), describeNext(model, later)];
  return `${sentences.filter(Boolean).join(". ")}.`;
}

const staysInTrain = (model, move, next) => Boolean(next) && successorIds(model, move).includes(next.id);

/** Returns the first of the moves `ahead` that go on from `move` under its train number. */
function restOfRun(model, move, ahead) {
  const goesOn = (next, index) =>
    next.train && next.train === move.train && staysInTrain(model, ahead[index - 1] ?? move, next);
  const count = ahead.findIndex((next, index) => !goesOn(next, index));
  return count < 0 ? ahead : ahead.slice(0, count);
}

/** A locomotive's deadhead names its one unit, and a trip has a list of them. */
const nameOf = (model, move) => (move.unit ? "a light run" : tripName(model, move));

function describeMoving(model, move, ahead) {
  const { stationName, timeFormat } = model;
  const end = restOfRun(model, move, ahead).at(-1) ?? move;
  const run = `on ${nameOf(model, move)} to ${stationName(end.destination)}`;
  const leg = `between ${stationName(move.origin)} and ${stationName(move.destination)}`;
  if (standstillOf(model, move)?.isOpenEnded) return `${run}, trapped ${leg}`;
  return `${run}, due ${timeFormat.format(end.end)}${end === move ? "" : `, now ${leg}`}`;
}

function describeStanding(model, unit, time, last, next) {
  const { stationName, timeFormat } = model;
  const arrival = last ? { station: last.destination, since: last.end } : { station: unit.start, since: -Infinity };
  const returns = (unit.absences ?? []).map(({ until, station }) => ({
    station,
    since: parseTime(until, Infinity),
  }));
  const lastReturn = returns.findLast(({ station, since }) => station && arrival.since < since && since <= time);
  const { station, since } = lastReturn ?? arrival;
  const period = `since ${since > -Infinity ? timeFormat.format(since) : "the start of the plan"}`;
  const visit = model.maintenance
    .get(unit.id)
    ?.find(({ from, until }) => parseTime(from) <= time && time < parseTime(until));
  if (visit?.station === station)
    return `in the workshop at ${stationName(station)} ${describeEnd(timeFormat, parseTime(visit.until))}`;
  if (model.isFreight) return `at ${stationName(station)} ${period}`;
  if (last && staysInTrain(model, last, next))
    return `at the platform at ${stationName(station)} ${period}, off ${nameOf(model, last)}`;
  return `in the yard at ${stationName(station)} ${period}`;
}

function describeAbsence({ timeFormat }, unit, now) {
  const absence = absenceOf(unit, now);
  if (!absence) return null;
  const start = parseTime(absence.from, -Infinity);
  const from = start > (now ?? -Infinity) ? ` from ${timeFormat.format(start)}` : "";
  return `It is out of service${from} ${describeEnd(timeFormat, parseTime(absence.until, Infinity))}`;
}

function describeNext(model, [next, ...ahead]) {
  if (!next) return "It has no further work";
  const end = restOfRun(model, next, ahead).at(-1) ?? next;
  const route = `from ${model.stationName(next.origin)} to ${model.stationName(end.destination)}`;
  const name = next.train || next.empty || next.unit ? nameOf(model, next) : "the train";
  return `Next: ${name} at ${model.timeFormat.format(next.start)} ${route}`;
}
