// Helpers for lists and numbers. Ids come from users, so they are keys of Maps only, never of objects.

/** Returns a Map from each item's id to the item. */
export const indexById = (items) => new Map(items.map((item) => [item.id, item]));

/** Returns a Map from each key to its items. An item can have several keys. */
export function groupByKeys(items, keysOf) {
  const groups = new Map();
  for (const item of items) {
    for (const key of keysOf(item)) {
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key).push(item);
    }
  }
  return groups;
}

/** Returns the distinct values, in the order of their first appearance. */
export const distinct = (values) => [...new Set(values)];

/** Returns each value with the one that follows it. */
export const consecutivePairs = (values) => values.slice(1).map((next, index) => [values[index], next]);

/** Adds up the values. */
export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Returns the least value. Unlike `Math.min(...values)` it takes a list of any length. */
export const minimum = (values) => values.reduce((least, value) => Math.min(least, value), Infinity);

/** Returns the greatest value, in a list of any length. */
export const maximum = (values) => values.reduce((greatest, value) => Math.max(greatest, value), -Infinity);

/** Returns the value, or the limit that it exceeds. Where the limits cross, `low` holds. */
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

/** Orders two numbers for `sort`, also if both are infinite. */
export const compareNumbers = (a, b) => (a === b ? 0 : a - b);
