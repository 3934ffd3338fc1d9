// Puts blockages into words.

import { parseTime } from "./time.js";

/** Returns a blockage's start and end. Without `until`, the end is infinite. */
export const periodOf = (blockage) => [parseTime(blockage.from), parseTime(blockage.until, Infinity)];

/** Says when something ends, such as "until 14:30". An infinite time is "until further notice". */
export const describeEnd = (timeFormat, end) =>
  `until ${end < Infinity ? timeFormat.format(end) : "further notice"}`;

/** Says what a blockage closes and for when, given one whose stations are by their names. */
export function describeBlockage(timeFormat, blockage, now) {
  const [start, end] = periodOf(blockage);
  const section = `${blockage.between.join(" to ")}${blockage.one_way ? ", in that direction only" : ""}`;
  const from = now !== null && start > now ? `from ${timeFormat.format(start)} ` : "";
  return `${blockage.station ? `${blockage.station} station` : section}, ${from}${describeEnd(timeFormat, end)}`;
}
