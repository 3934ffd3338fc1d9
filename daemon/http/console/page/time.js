// Times, which are milliseconds since 1970, and how they read in a plan's zone.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
/** A zone changes its offset only on a quarter of an hour. */
const OFFSET_STEP = 15 * MINUTE;
/** Timetables count on past midnight, so that 25:10 is ten past one. */
const MAX_HOUR = 47;

/** Returns the time of an ISO 8601 text, or `otherwise` if there is no text. */
export const parseTime = (text, otherwise) => (text ? Date.parse(text) : otherwise);

/** Returns a formatter for the zone, or null if there is none or this browser does not know it. */
function zoneFormatter(timeZone) {
  if (!timeZone) return null;
  const fields = { year: "numeric", month: "numeric", day: "numeric", hour: "numeric", minute: "numeric" };
  try {
    return new Intl.DateTimeFormat("en", { timeZone, hourCycle: "h23", ...fields });
  } catch {
    return null;
  }
}

/** Writes and reads times of day in a plan's zone. Without a known zone it uses the offset of `sampleTime`. */
export class TimeFormat {
  #formatter;
  #fixedOffset;
  #cachedOffsets = new Map();

  constructor(zone, sampleTime, showsWeekday = false) {
    const [, sign = "+", hours = "00", minutes = "00"] = /([+-])(\d\d):(\d\d)$/.exec(sampleTime ?? "") ?? [];
    this.#fixedOffset = (sign === "-" ? -1 : 1) * (hours * HOUR + minutes * MINUTE);
    this.#formatter = zoneFormatter(zone);
    this.zone = this.#formatter ? zone : `UTC${sign}${hours}:${minutes}`;
    this.showsWeekday = showsWeekday;
  }

  /** Returns how far the zone is ahead of UTC at that time. */
  offset(time) {
    if (!this.#formatter) return this.#fixedOffset;
    const rounded = Math.floor(time / OFFSET_STEP) * OFFSET_STEP;
    if (!this.#cachedOffsets.has(rounded)) {
      const parts = this.#formatter.formatToParts(rounded).map(({ type, value }) => [type, value]);
      const { year, month, day, hour, minute } = Object.fromEntries(parts);
      this.#cachedOffsets.set(rounded, Date.UTC(year, month - 1, day, hour, minute) - rounded);
    }
    return this.#cachedOffsets.get(rounded);
  }

  /** Writes a time like "08:05", or "Tue 08:05" if it shows weekdays. */
  format(time, { seconds = false } = {}) {
    const local = new Date(time + this.offset(time));
    const [, timeOfDay] = local.toISOString().split("T");
    const text = timeOfDay.slice(0, (seconds ? "hh:mm:ss" : "hh:mm").length);
    return this.showsWeekday ? `${WEEKDAYS[local.getUTCDay()]} ${text}` : text;
  }

  /** Returns the first time from `earliest` on that reads like "08:05", or null if the text is no time of day. */
  nextOccurrence(text, earliest) {
    const [, hours, minutes] = /^\s*(\d{1,2})[:.h]?([0-5]\d)\s*$/.exec(text) ?? [];
    if (hours === undefined || hours > MAX_HOUR) return null;
    const midnight = Math.floor((earliest + this.offset(earliest)) / DAY) * DAY;
    for (let local = midnight + (hours % 24) * HOUR + minutes * MINUTE; ; local += DAY) {
      const estimate = local - this.offset(local);
      const time = local - this.offset(estimate);
      if (time > earliest - MINUTE) return time;
    }
  }
}
