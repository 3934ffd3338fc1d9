// The view of one station: the units in its yard through the day, and its orders.

import { describeEnd, periodOf } from "./blockages.js";
import { Select } from "./controls.js";
import { BAR_STYLES } from "./duty-painting.js";
import { html, useEffect, useMemo } from "./libraries.js";
import { hasNewComposition } from "./model.js";
import { currentOrders } from "./orders.js";
import { OrderGroups, PastOrders } from "./orders-view.js";
import { BOLD_FONT } from "./pen.js";
import { parseTime } from "./time.js";
import { TimeChart } from "./time-chart.js";
import { tripName } from "./trips.js";
import { compareNames } from "./words.js";
import { buildYard, staysByStation } from "./yard.js";

const INVENTORY_HEIGHT = 96;
const MAX_INVENTORY_BAR_HEIGHT = 68;
const STAY_ROW_HEIGHT = 22;
const PADDING = 8;
const UNCHANGED_STAY_STYLE = { fill: "paper", stroke: "faint", text: "ink" };

/** Shows one station's yard and orders. It takes the props of a view, which workspace.js describes. */
export function StationView({ model, now, viewport, onSelect, settings, updateSettings, actions, printed }) {
  const stays = useMemo(() => staysByStation(model), [model]);
  const stations = useMemo(() => stationsInUse(model, stays), [model]);
  const chosenStation = [settings.station, settings.defaultStation].find((id) => stations.includes(id));
  const station = chosenStation ?? defaultStation(model, stays) ?? stations[0];
  const yard = useMemo(() => buildYard(stays.get(station) ?? []), [model, station]);
  // The default is kept, so that the next revision does not switch to another station.
  useEffect(() => {
    if (!printed && chosenStation === undefined) updateSettings({ defaultStation: station });
  }, [station]);
  if (station === undefined) {
    return html`<p class="empty">No train or unit is at any station. Load a plan that has some.</p>`;
  }

  const options = stations.map((id) => [id, model.stationName(id)]).sort(([, a], [, b]) => compareNames(a, b));
  const tools = html`
    <div class="tools">
      <${Select} label="Station" value=${station} options=${options}
        onChange=${(value) => updateSettings({ station: value })} />
    </div>`;
  const orders = currentOrders(model, now).filter((order) => order.station === station);
  const orderList = html`
    <div class="order-groups" tabindex="0" role="region" aria-label="Orders">
      ${model.isPast ? html`<${PastOrders} />` : html`<${OrderGroups} minutes=${null} ...${{ model, now, station, orders, actions, onSelect }} />`}
    </div>`;
  return html`
    ${printed ? html`<h2>${model.stationName(station)}</h2>` : tools}
    <${TimeChart} label="The yard through the day" ...${{ model, now, viewport, printed, onSelect }}
      contentHeight=${() => INVENTORY_HEIGHT + Math.max(1, yard.rows.length) * STAY_ROW_HEIGHT + PADDING}
      paint=${(pen) => paintYard(pen, model, yard, station)}
      paintLabels=${(pen) => paintYardLabels(pen, model.stations.get(station)?.yard_carriages)}
      hitTest=${(pen, x, y) => tripOfStayAt(yard, pen.time(x), y)} />
    ${!printed && orderList}`;
}

/** Returns the stations at which a unit stands or a trip starts or ends, and those that are closed. */
function stationsInUse(model, stays) {
  const tripEnds = model.sortedTrips.flatMap((trip) => [trip.origin, trip.destination]);
  const closed = [...model.blockages.values()].flatMap((blockage) => blockage.station ?? []);
  return [...new Set([...stays.keys(), ...tripEnds, ...closed])];
}

/** Returns the first yard for which this revision has an instruction, or else the busiest one. */
function defaultStation(model, stays) {
  const instruction = model.report.instructions?.find(({ station }) => stays.has(station));
  const [busiest] = [...stays.keys()].sort((a, b) => stays.get(b).length - stays.get(a).length);
  return instruction?.station ?? busiest;
}

/** Returns the trip that ends the stay at this point, or else the one that began it. */
function tripOfStayAt(yard, time, y) {
  const row = yard.rows[Math.floor((y - INVENTORY_HEIGHT) / STAY_ROW_HEIGHT)];
  const stay = row?.find(({ start, end }) => start <= time && time <= end);
  const trip = stay?.departingTrip ?? stay?.arrivingTrip;
  return trip && { trip, unit: stay.unit.id };
}

function paintYardLabels(pen, capacity) {
  const x = 10;
  const y = INVENTORY_HEIGHT / 2;
  pen.text("Units in the yard", x, y, { font: BOLD_FONT });
  if (capacity !== undefined) pen.text(`room for ${capacity} carriages`, x, y + 18, { fill: "faint" });
  pen.text("Which ones", x, INVENTORY_HEIGHT + STAY_ROW_HEIGHT / 2, { font: BOLD_FONT });
}

function paintClosure(pen, model, blockage) {
  const [start, end] = periodOf(blockage);
  const [x, width] = pen.extent(start, end);
  const texts = [`closed ${describeEnd(model.timeFormat, end)}`, "closed"];
  const options = { font: BOLD_FONT, fill: "alarm", maxWidth: width - 8, opaque: true };
  pen.hatch(x, 0, width, INVENTORY_HEIGHT, "alarm");
  pen.text(texts, Math.max(x, pen.left) + 6, INVENTORY_HEIGHT / 2, options);
}

function paintYard(pen, model, yard, station) {
  paintInventory(pen, yard);
  for (const blockage of model.blockages.values()) {
    if (blockage.station === station) paintClosure(pen, model, blockage);
  }
  for (const [index, row] of yard.rows.entries()) {
    for (const stay of row) paintStay(pen, model, stay, INVENTORY_HEIGHT + index * STAY_ROW_HEIGHT);
  }
}

function paintInventory(pen, { inventory, maxInventory }) {
  for (const [index, [start, count]] of inventory.entries()) {
    const end = inventory[index + 1]?.[0] ?? Infinity;
    const [x, width] = pen.extent(start, end);
    if (width <= 0) continue;
    const height = (MAX_INVENTORY_BAR_HEIGHT * count) / maxInventory;
    const top = INVENTORY_HEIGHT - PADDING - height;
    pen.box(x, top, width, Math.max(1, height), { fill: "trip" });
    pen.text(String(count), x + width / 2, top - 9, { align: "center", maxWidth: width + 4 });
  }
}

function paintStay(pen, model, stay, y) {
  const [x, width] = pen.extent(stay.start, stay.end);
  if (width <= 0) return;
  const isChanged = [stay.arrivingTrip, stay.departingTrip].some((trip) => trip && hasNewComposition(model, trip));
  const style = isChanged ? BAR_STYLES.gained : UNCHANGED_STAY_STYLE;
  const name = isChanged ? `◆ ${stay.unit.id}` : stay.unit.id;
  const textX = Math.max(x, pen.left) + 4;
  const options = { fill: style.text, maxWidth: x + width - textX - 3 };
  pen.box(x, y + 2, Math.max(2, width - 1), STAY_ROW_HEIGHT - 4, style);
  pen.text([name + purposeOfStay(model, stay), name], textX, y + STAY_ROW_HEIGHT / 2 + 1, options);
}

/** Returns the words after a unit's name that say what it waits for, if anything. */
function purposeOfStay(model, { unit, start, end, departingTrip }) {
  if (departingTrip) return `, for ${departingTrip.train || tripName(model, departingTrip)}`;
  const overlapsStay = ({ from, until }) => parseTime(from, -Infinity) < end && parseTime(until, Infinity) > start;
  return unit.absences?.some(overlapsStay) ? ", withdrawn" : "";
}
