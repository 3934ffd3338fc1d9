// Selects the orders to show. In the views an order has the numeric times `beginsAt`, `dueAt` and `releasedAt`.

import { groupByKeys } from "./collections.js";
import { MINUTE, parseTime } from "./time.js";
import { compareNames } from "./words.js";

/** The horizon of the stations' links, in minutes. */
export const NEAR_HORIZON = 30;

/** Returns a plan's order with its numeric times. */
export const withOrderTimes = (order) => ({
  ...order,
  beginsAt: parseTime(order.begin),
  dueAt: parseTime(order.time),
  releasedAt: parseTime(order.release),
  expiresAt: parseTime(order.until),
});

/** Returns the orders that the clock has not passed, also those that are done, by the time to begin. */
export const currentOrders = (model, now) =>
  model.orders
    .filter((order) => order.expiresAt >= (now ?? 0))
    .sort((a, b) => a.beginsAt - b.beginsAt || a.dueAt - b.dueAt);

/** Tells whether an order is still to be carried out. */
export const isOpen = (order) => !order.done_by;

/** Tells whether staff may act on an order. Otherwise it is outlook, and may still change. */
export const isReleased = (order, now) => now === null || order.releasedAt <= now;

/** Returns the orders that have to begin within so many minutes. Null stands for no limit. */
export function ordersWithin(orders, now, minutes) {
  if (minutes === null || now === null) return orders;
  return orders.filter((order) => order.beginsAt <= now + minutes * MINUTE);
}

/** Returns each station's `id`, `name` and `orders`, in the order of their names. */
export function ordersByStation(model, orders) {
  const groups = [...groupByKeys(orders, (order) => [order.station])];
  const stations = groups.map(([id, atStation]) => ({ id, name: model.stationName(id), orders: atStation }));
  return stations.sort((a, b) => compareNames(a.name, b.name));
}

/** Writes a horizon, such as "30 min" or "2 h". */
export const formatHorizon = (minutes) => (minutes && minutes % 60 === 0 ? `${minutes / 60} h` : `${minutes} min`);
