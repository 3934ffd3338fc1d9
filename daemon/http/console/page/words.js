// Numbers and times in words. Text reaches the page only through `html`, which never takes it for markup.

const { h, render } = preact;
const { useEffect, useLayoutEffect, useMemo, useRef, useState } = preactHooks;
const html = htm.bind(h);

const MINUTE = 60_000, HOUR = 60 * MINUTE, DAY = 24 * HOUR;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

const number = (value) => Math.round(value).toLocaleString("en");
const counted = (count, noun, plural = `${noun}s`) => `${number(count)} ${count === 1 ? noun : plural}`;
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const byName = new Intl.Collator("en", { numeric: true }).compare;
const trainName = (trip) => (trip.empty ? "Empty run" : trip.train ? `Train ${trip.train}` : `Trip ${trip.id}`);
const needed = ({ freight }) => (freight ? "locomotive" : "train");

function proofOf({ searched, fallback, optimal, bound, cost }) {
  if (fallback) return "The search failed";
  if (!searched) return "As loaded";
  if (optimal) return "Proved optimal";
  return bound == null ? "Not proved" : `Not proved: at most ${number(cost - bound)} too dear`;
}

/** Tells the time in a plan's zone, or else at the offset of one of its times. */
class Watch {
  #format;
  #fixed;
  #offsets = new Map();

  constructor(zone, sample, isWeekly = false) {
    this.isWeekly = isWeekly;
    const [, sign, hours, minutes] = /([+-])(\d\d):(\d\d)$/.exec(sample ?? "") ?? [0, "+", "00", "00"];
    this.#fixed = Number(`${sign}1`) * (hours * HOUR + minutes * MINUTE);
    this.zone = `UTC${sign}${hours}:${minutes}`;
    try {
      const parts = { year: "numeric", month: "numeric", day: "numeric", hour: "numeric", minute: "numeric" };
      this.#format = zone && new Intl.DateTimeFormat("en", { timeZone: zone, hourCycle: "h23", ...parts });
      this.zone = zone || this.zone;
    } catch {
      // This browser does not know the zone, so the offset has to do.
    }
  }

  offset(time) {
    if (!this.#format) return this.#fixed;
    const quarter = Math.floor(time / (15 * MINUTE)) * 15 * MINUTE;
    if (!this.#offsets.has(quarter)) {
      const part = Object.fromEntries(this.#format.formatToParts(quarter).map(({ type, value }) => [type, value]));
      this.#offsets.set(quarter, Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute) - quarter);
    }
    return this.#offsets.get(quarter);
  }

  read(time, length = 5) {
    const shown = new Date(time + this.offset(time));
    return (this.isWeekly ? `${WEEKDAYS[shown.getUTCDay()]} ` : "") + shown.toISOString().slice(11, 11 + length);
  }

  /** The first moment from `earliest` on at which it shows a text like "08:05", or null for any other text. */
  next(text, earliest) {
    const [, hours, minutes] = /^\s*(\d{1,2})[:.h]?([0-5]\d)\s*$/.exec(text) ?? [];
    if (hours === undefined || hours > 47) return null;
    const midnight = Math.floor((earliest + this.offset(earliest)) / DAY) * DAY;
    for (let local = midnight + (hours % 24) * HOUR + minutes * MINUTE; ; local += DAY) {
      const time = local - this.offset(local - this.offset(local));
      if (time > earliest - MINUTE) return time;
    }
  }
}
