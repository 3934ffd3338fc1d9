// The card of the selected trip, with its composition from front to rear.

import { sum } from "./collections.js";
import { TripLink } from "./controls.js";
import { html } from "./libraries.js";
import { hasNewComposition, predecessorIds, successorIds } from "./model.js";
import { MINUTE } from "./time.js";
import { tripTitle } from "./trips.js";
import { capitalize, formatCount, formatNumber } from "./words.js";

const UNKNOWN_TYPE = { id: "", carriages: 1, seats: 0 };
const MAX_CARRIAGE_WIDTH = 48;
const MAX_CARRIAGES_DRAWN = 16;

/** Says why a trip is uncovered, given one of a report's `causes`. */
export function describeCause({ text, nearest }) {
  const reason = `${capitalize(text)}.`;
  return nearest ? `${reason} Nearest: ${nearest.text}.` : reason;
}

/** Shows a trip, also one that no longer runs. With `onWhatIf` it offers what-ifs about the trip. */
export function TripCard({ model, now, id, onSelect, onWhatIf }) {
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
      const name = other.train ? `train ${other.train}` : `trip ${other.id}`;
      return html`<p>${label} <${TripLink} trip=${other} onSelect=${onSelect}>${name}<//></p>`;
    };
    const others = ids.map((otherId) => model.trips.get(otherId)).filter(Boolean);
    return others.filter((other) => !other.train || other.train !== trip.train).map(link);
  }

  const askToCancel = () => onWhatIf({ kind: "cancel", trip: id });
  const askToPin = () => onWhatIf({ kind: "pin", trip: id, units: trip.units.join(" + ") });
  const whatIfButtons = html`
    <div class="row">
      <button onClick=${askToCancel}>What if it is cancelled?</button>
      <button onClick=${askToPin}>Pin other units</button>
    </div>`;
  return html`
    <section class="trip" aria-label="The chosen trip">
      <button class="close" onClick=${() => onSelect(null)} aria-label="Close the trip">×</button>
      <h2>${tripTitle(trip)}${trip.train && html` <span class="quiet">trip ${id}</span>`}</h2>
      <p>${call(trip.start, trip.origin)} to ${call(trip.end, trip.destination)}</p>
      <p class="quiet">${tripFacts(model, now, trip).join(" · ")}</p>
      ${compositions()}
      ${cause && html`<p class="cause">${describeCause(cause)}</p>`}
      <div class="row">
        ${linksToOtherTrains("Comes from", predecessorIds(model, trip))}
        ${linksToOtherTrains("Goes on as", successorIds(model, trip))}
      </div>
      ${onWhatIf && isRunning && whatIfButtons}
    </section>`;
}

/** Returns the short statements about a trip that apply to it. */
function tripFacts(model, now, trip) {
  const scheduled = model.scheduledTrips.get(trip.id) ?? trip;
  const delay = delayInMinutes(trip, scheduled);
  const facts = [
    tripStatus(model, now, trip),
    delay > 0 && `${delay} min late`,
    scheduled.destination !== trip.destination && `Ends before ${model.stationName(scheduled.destination)}`,
    model.pins.has(trip.id) && "Pinned",
    trip.line && `Line ${trip.line}`,
    `${formatNumber(trip.km)} km`,
    trip.demand && formatCount(trip.demand, "passenger"),
  ];
  return facts.filter(Boolean);
}

function tripStatus(model, now, trip) {
  if (!model.trips.has(trip.id)) return "Cancelled";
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
