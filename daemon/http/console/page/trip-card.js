// The card of the selected trip, with its composition from front to rear.

import { describeEnd } from "./blockages.js";
import { sum } from "./collections.js";
import { TripLink } from "./controls.js";
import {
  endsShort,
  gapsOf,
  holdDuration,
  isTurnBack,
  partsOf,
  standstillOf,
  startsHold,
  wholeOf,
} from "./deviations.js";
import { html } from "./libraries.js";
import { hasNewComposition, predecessorIds, successorIds } from "./model.js";
import { MINUTE } from "./time.js";
import { isLaterPiece, stopsOf, trainKey, tripName, tripTitle } from "./trips.js";
import { capitalize, formatCount, formatNumber } from "./words.js";

const UNKNOWN_TYPE = { id: "", carriages: 1, seats: 0 };
const MAX_CARRIAGE_WIDTH = 48;
const MAX_CARRIAGES_DRAWN = 16;

/** Says why a trip is uncovered, given one of a report's `causes`. */
export function describeCause({ text, nearest }) {
  const reason = `${capitalize(text)}.`;
  return nearest ? `${reason} Nearest: ${nearest.text}.` : reason;
}

/** Shows a trip, also one that no longer runs. With `actions` it offers what-ifs about the trip. */
export function TripCard({ model, now, id, onSelect, actions }) {
  const previous = model.previousTrips.get(id);
  const trip = model.trips.get(id) ?? model.cancelledTrips.get(id) ?? previous;
  if (!trip) return null;
  const isRunning = model.trips.has(id);
  const isChanged = isRunning && previous && hasNewComposition(model, trip);
  const cause = model.report.causes?.find((candidate) => candidate.trip === id);
  const call = (time, station) => html`${model.timeFormat.format(time)} <b>${model.stationName(station)}</b>`;

  function compositions() {
    const shared = { model, units: trip.units };
    if (!isRunning) return html`<${Composition} ...${shared} label="It had" />`;
    if (!isChanged)
      return html`<${Composition} ...${shared} label=${model.isFreight ? "Locomotive" : "Composition"} />`;
    const gainedUnits = trip.units.filter((unit) => !previous.units.includes(unit));
    return html`
      <${Composition} ...${shared} label="After" gainedUnits=${gainedUnits} />
      <${Composition} model=${model} units=${previous.units} label="Before" />`;
  }

  /** Links to those of the trips that have another train number. */
  function linksToOtherTrains(label, ids) {
    const link = (other) => {
      return html`<p>${label} <${TripLink} trip=${other} onSelect=${onSelect}>${tripName(model, other)}<//></p>`;
    };
    const others = ids.map((otherId) => model.trips.get(otherId)).filter(Boolean);
    return others.filter((other) => !other.train || other.train !== trip.train).map(link);
  }

  const turnsBack = (model.transitionsAfter.get(id) ?? []).some((transition) => isTurnBack(model, transition));
  const standstill = standstillOf(model, trip);
  const arrival = standstill?.isOpenEnded
    ? html`<b>${model.stationName(trip.destination)}</b>`
    : call(trip.end, trip.destination);
  const tripFields = { train: trainKey(trip), origin: model.stationName(trip.origin), tripId: id };
  const askToCancel = () => actions.openWhatIf({ kind: "cancel", ...tripFields });
  const askToPin = () => actions.openWhatIf({ kind: "pin", ...tripFields, units: trip.units.join(" + ") });
  const askToUnpin = () => actions.tryWhatIf({ kind: "unpin", pinnedTrip: id });
  const whatIfButtons = html`
    <div class="row">
      <button onClick=${askToCancel}>Cancel…</button>
      <button onClick=${askToPin}>Pin other units…</button>
      ${model.pins.has(id) && html`<button onClick=${askToUnpin}>Unpin…</button>`}
    </div>`;
  return html`
    <section class="trip" aria-label="The chosen trip">
      <button class="close" onClick=${() => onSelect(null)} aria-label="Close the trip">×</button>
      <h2 title=${`Its id is ${id}`}>${tripTitle(model, trip)}</h2>
      <p>${call(trip.start, trip.origin)} to ${arrival}</p>
      <p class="quiet">${tripFacts(model, now, trip).join(" · ")}</p>
      ${standstill && html`<p class="cause">⚠ ${describeStandstill(model, trip, standstill)}</p>`}
      ${isRunning && holdDuration(trip) > 0 && html`<p class="cause">${describeHold(model, trip)}</p>`}
      <${Pieces} ...${{ model, trip, onSelect }} />
      ${compositions()}
      ${cause && html`<p class="cause">${describeCause(cause)}</p>`}
      <div class="row">
        ${linksToOtherTrains("Comes from", predecessorIds(model, trip))}
        ${linksToOtherTrains(turnsBack ? "Turns back as" : "Goes on as", successorIds(model, trip))}
      </div>
      ${actions && isRunning && !model.isPast && whatIfButtons}
    </section>`;
}

function describeStandstill({ stationName, timeFormat }, trip, { stop, end, isOpenEnded }) {
  const [before, after] = stopsOf(trip).slice(stop).map(stationName);
  return `Trapped between ${before} and ${after} ${describeEnd(timeFormat, isOpenEnded ? Infinity : end)}.`;
}

function describeHold(model, trip) {
  const hold = holdDuration(trip);
  const times = `leaves at ${model.timeFormat.format(trip.start)}, not ${model.timeFormat.format(trip.start - hold)}`;
  return `${startsHold(model, trip) ? "Held" : "Runs on from a hold"}: ${times}.`;
}

/** Says where the scheduled trip does not run if only some of it does, and links to its other pieces. */
function Pieces({ model, trip, onSelect }) {
  const whole = wholeOf(model, trip);
  const parts = partsOf(model, whole);
  if (!parts.some((part) => part.part_of || endsShort(model, part))) return null;
  const names = stopsOf(whole).map(model.stationName);
  const gap = ([first, last]) => html`<p>Does not run from ${names[first]} to ${names[last]}.</p>`;
  const link = (part) => {
    const departure = `${model.timeFormat.format(part.start)} ${model.stationName(part.origin)}`;
    const text = `${departure} to ${model.stationName(part.destination)}`;
    return html`<p>${part.units.length ? "Runs" : "No train for"} <${TripLink} trip=${part} onSelect=${onSelect}>${text}<//></p>`;
  };
  const others = parts.filter((part) => part.id !== trip.id);
  return html`<div class="cause pieces">${gapsOf(model, whole).map(gap)}${others.map(link)}</div>`;
}

/** Returns the short statements about a trip that apply to it. */
function tripFacts(model, now, trip) {
  const scheduled = model.scheduledTrips.get(trip.id) ?? trip;
  const delay = delayInMinutes(trip, scheduled);
  const facts = [
    tripStatus(model, now, trip),
    delay > 0 && !standstillOf(model, trip)?.isOpenEnded && `${delay} min late`,
    model.pins.has(trip.id) && "Pinned",
    trip.line && `Line ${trip.line}`,
    `${formatNumber(trip.km)} km`,
    trip.demand && formatCount(trip.demand, "passenger"),
    trip.moved_demand >= 1 && `${formatNumber(trip.moved_demand)} of them from cancelled trips`,
  ];
  return facts.filter(Boolean);
}

function tripStatus(model, now, trip) {
  if (!model.trips.has(trip.id)) {
    if (isLaterPiece(trip)) return partsOf(model, wholeOf(model, trip)).length ? "No longer a piece" : "Cancelled";
    return partsOf(model, trip).length ? "Cancelled in part" : "Cancelled";
  }
  if (now === null) return null;
  if (trip.start < now) return "Departed";
  return trip.start < now + model.freezeDuration && trip.units.length ? "Frozen" : null;
}

/** Returns the delay at departure, or if there is none, that on arrival at the scheduled destination. */
function delayInMinutes(trip, scheduled) {
  const departureDelay = trip.start - scheduled.start;
  const arrivalDelay = trip.destination === scheduled.destination ? trip.end - scheduled.end : 0;
  return Math.round((departureDelay || arrivalDelay) / MINUTE);
}

function Composition({ model, units, gainedUnits = [], label }) {
  const typeOf = (unit) => model.unitTypes.get(model.units.get(unit)?.type) ?? UNKNOWN_TYPE;
  if (model.isFreight) {
    const [locomotive] = units;
    return html`<p><b>${label}</b>: ${units.length ? `${locomotive}, class ${typeOf(locomotive).id}` : "none"}</p>`;
  }
  const carriages = formatCount(sum(units.map((unit) => typeOf(unit).carriages)), "carriage");
  const seats = formatCount(sum(units.map((unit) => typeOf(unit).seats)), "seat");
  const picture = (unit) =>
    html`<${UnitPicture} unit=${unit} type=${typeOf(unit)} isGained=${gainedUnits.includes(unit)} />`;
  return html`
    <figure class="composition">
      <figcaption><b>${label}</b>: ${units.length ? `${carriages}, ${seats}` : "no train"}</figcaption>
      <ol aria-label="Units from front to rear">${units.map(picture)}</ol>
      ${units.length > 0 && html`<span class="quiet">◀ front</span>`}
    </figure>`;
}

function UnitPicture({ unit, type, isGained }) {
  const style = { flex: `${type.carriages} 1 0`, maxWidth: `${MAX_CARRIAGE_WIDTH * type.carriages}px` };
  const carriages = Array.from({ length: Math.min(MAX_CARRIAGES_DRAWN, type.carriages) }, () => html`<i />`);
  return html`
    <li class=${isGained ? "gained" : ""} style=${style}>
      <span class="carriages">${carriages}</span>
      <span>${isGained && "+ "}<b>${unit}</b> ${type.id}</span>
    </li>`;
}
