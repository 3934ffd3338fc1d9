// The open orders by station and time, and the links that lead to one station's.

import { addressWith } from "./address.js";
import { distinct } from "./collections.js";
import { Select } from "./controls.js";
import { html } from "./libraries.js";
import { stationsOnRoutes } from "./model.js";
import { OrderList } from "./order-list.js";
import {
  currentOrders,
  formatHorizon,
  isOpen,
  isReleased,
  NEAR_HORIZON,
  ordersByStation,
  ordersWithin,
} from "./orders.js";
import { compareNames, formatCount } from "./words.js";

const HORIZONS = [NEAR_HORIZON, 60, 120, null];
const ALL_STATIONS = "";
/** The size of the text in pixels with which so many orders fit on a page of A4. */
const PRINT_LAYOUTS = [
  { maxOrders: 14, size: 13 },
  { maxOrders: 19, size: 11 },
  { maxOrders: 25, size: 9.5 },
  { maxOrders: 31, size: 8.5 },
  { maxOrders: Infinity, size: 7.5, hasTwoColumns: true },
];

/** Shows the orders of one station, or of all. It takes the props of a view, which workspace.js describes. */
export function OrdersView(props) {
  const { model, now, settings, updateSettings, printed, actions } = props;
  const { station = null, minutes } = settings;
  const all = currentOrders(model, now);
  const orders = all.filter((order) => station === null || order.station === station);
  if (model.isPast) return html`<${PastOrders} />`;
  if (printed) return html`<${PrintedOrders} ...${{ model, now, station, minutes, orders }} />`;

  const horizonLink = (horizon) => html`
    <a href=${addressWith({ minutes: horizon })} aria-current=${horizon === minutes}>
      ${horizon === null ? "All" : formatHorizon(horizon)}
    </a>`;
  return html`
    <div class="tools">
      <${Select} label="Station" value=${station ?? ALL_STATIONS} options=${stationOptions(model, all, station)}
        onChange=${(value) => updateSettings({ station: value || null })} />
      <nav class="segments" aria-label="Horizon">${HORIZONS.map(horizonLink)}</nav>
      <button class="print" onClick=${() => print()}>Print</button>
    </div>
    <div class="order-groups" tabindex="0" role="region" aria-label="Orders">
      <${OrderGroups} ...${props} ...${{ station, minutes, orders }} />
      ${actions && !actions.canPublish && html`<p class="quiet note">To answer orders here, start the daemon with --http-write.</p>`}
    </div>`;
}

/** Stands in for the orders of an earlier revision, which are not kept. */
export const PastOrders = () => html`
  <p class="empty">
    What this revision asked is under Revisions. Open orders are kept only for${" "}
    <a href=${addressWith({ revision: null })}>the plan in force</a>.
  </p>`;

/** Returns the stations at which there can be orders, each with the number of its open ones. */
function stationOptions(model, orders, chosen) {
  const open = ordersByStation(model, orders.filter(isOpen));
  const counts = new Map(open.map(({ id, orders: atStation }) => [id, atStation.length]));
  const tripEnds = model.sortedTrips.flatMap((trip) => [trip.origin, trip.destination]);
  const ids = distinct([...counts.keys(), ...tripEnds, ...(chosen === null ? [] : [chosen])]);
  const option = (id) => [id, model.stationName(id) + (counts.has(id) ? ` (${counts.get(id)})` : "")];
  return [[ALL_STATIONS, "All stations"], ...ids.map(option).sort(([, a], [, b]) => compareNames(a, b))];
}

/** Shows the `orders` within the horizon by station, and says how many follow. `station` may be null. */
export function OrderGroups({ model, now, station, minutes, orders, actions, onSelect, printed }) {
  const shown = ordersWithin(orders, now, minutes);
  const later = orders.slice(shown.length).filter(isOpen);
  const period = minutes === null ? "" : ` in the next ${formatHorizon(minutes)}`;
  const place = station === null ? "" : ` at ${model.stationName(station)}`;
  const group = ({ id, name, orders: atStation }) => html`
    <section key=${id}>
      <h2>${name} <span class="quiet">${period && `Next ${formatHorizon(minutes)}: `}${describeCounts(atStation, now)}</span></h2>
      <${OrderList} orders=${atStation} ...${{ model, now, actions, onSelect }} />
    </section>`;
  const rest = () => html`
    <p class="note">
      ${formatCount(later.length, "later order")}, from ${model.timeFormat.format(later[0].beginsAt)}.${" "}
      ${!printed && html`<a href=${addressWith({ minutes: null })}>Show all</a>`}
    </p>`;
  if (station !== null && !model.stations.has(station) && !stationsOnRoutes(model).includes(station)) {
    return html`<p class="error" role="alert">This plan has no station “${station}”. Choose one from the list.</p>`;
  }
  return html`
    ${ordersByStation(model, shown).sort(soonestFirst).map(group)}
    ${!shown.length && html`<p class="note nothing">No orders${place}${period}. Work to the plan as loaded.</p>`}
    ${later.length > 0 && rest()}`;
}

const soonestFirst = (a, b) => a.orders[0].beginsAt - b.orders[0].beginsAt;

/** Counts orders, such as "3 to do, 1 in outlook, 2 done". */
function describeCounts(orders, now) {
  const open = orders.filter(isOpen);
  const released = open.filter((order) => isReleased(order, now)).length;
  const parts = [
    released > 0 && `${released} to do`,
    open.length > released && `${open.length - released} in outlook`,
    orders.length > open.length && `${orders.length - open.length} done`,
  ];
  return parts.filter(Boolean).join(", ");
}

function PrintedOrders(props) {
  const { model, now, station } = props;
  const asOf = now === null ? "" : `, as of ${model.timeFormat.format(now)}`;
  const count = station === null ? 0 : ordersWithin(props.orders, now, props.minutes).length;
  const { size, hasTwoColumns } = PRINT_LAYOUTS.find(({ maxOrders }) => count <= maxOrders);
  const classes = `printed-orders ${station === null ? "" : "one-station"} ${hasTwoColumns ? "two-columns" : ""}`;
  return html`
    <div class=${classes} style=${{ "--order-size": `${size}px` }}>
      <p class="quiet">Orders${asOf}. Outlook may still change: do not act on it yet.</p>
      <${OrderGroups} ...${props} printed />
    </div>`;
}

/** Links to each station that has orders in the next half hour, with their number. */
export function StationLinks({ model, now, chosenStation }) {
  const open = currentOrders(model, now).filter(isOpen);
  if (!open.length) return null;
  const stations = ordersByStation(model, ordersWithin(open, now, NEAR_HORIZON));
  const addressOf = (station, minutes) => addressWith({ view: "orders", station, minutes, revision: null });

  function link({ id, name, orders }) {
    const takesBack = orders.some((order) => order.takes_back);
    return html`
      <a key=${id} class="chip" href=${addressOf(id, NEAR_HORIZON)} aria-current=${id === chosenStation}
        title=${takesBack ? "An earlier order is taken back" : undefined}>
        ${name} <b class="count">${takesBack && "↩ "}${orders.length}</b>
      </a>`;
  }

  const [first] = open;
  const firstOrder = `The first begins at ${model.timeFormat.format(first.beginsAt)}, at ${model.stationName(first.station)}.`;
  return html`
    <nav class=${`station-links ${chosenStation ? "chosen" : ""}`} aria-label="Stations with orders">
      <b>Orders in the next ${formatHorizon(NEAR_HORIZON)}</b>
      ${stations.length ? stations.map(link) : html`<span>None. ${firstOrder}</span>`}
      <a href=${addressOf(null, null)}>All ${formatCount(open.length, "open order")}</a>
    </nav>`;
}
