// Draws what all charts share: the time axis, the grid, the clock and the frozen window.

import { AXIS_HEIGHT, BOLD_FONT } from "./pen.js";
import { DAY, MINUTE } from "./time.js";

const TICK_INTERVALS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440].map((minutes) => minutes * MINUTE);
/** The number of ticks when even a day is too short an interval. */
const MAX_DAY_TICKS = 10;
const MIN_TICK_SPACING = 64;
const MIN_TICK_TO_EDGE = 18;
const MIN_TICK_TO_CLOCK = 60;
const CLOCK_LABEL_WIDTH = 80;
/** How much more room a time needs with its weekday. */
const WEEKDAY_WIDENING = 1.4;

/** Draws a whole chart. `paint` draws its rows, and `paintLabels` the labels to their left. */
export function drawChart(pen, { model, now, paint, paintLabels }) {
  const { left, top, width } = pen;
  const height = pen.bottom - top;
  const ticks = tickTimes(pen, model.timeFormat);
  pen.box(0, top - AXIS_HEIGHT, width, pen.height, { fill: "paper" });
  pen.clip(left, top, width - left, height, () => {
    if (now !== null) {
      pen.box(left, top, Math.max(0, pen.x(now) - left), height, { fill: "band" });
      pen.box(pen.x(now), top, pen.x(now + model.freezeDuration) - pen.x(now), height, { fill: "frozen" });
    }
    for (const tick of ticks) pen.box(Math.round(pen.x(tick)), top, 1, height, { fill: "rule" });
    paint(pen);
    if (now !== null) pen.box(pen.x(now) - 1, top, 2, height, { fill: "ink" });
  });
  pen.clip(0, top, left, height, () => paintLabels(pen));
  pen.box(left, top, 1, height, { fill: "faint" });
  pen.box(0, top - 1, width, 1, { fill: "faint" });
  pen.clip(left, top - AXIS_HEIGHT, width - left, AXIS_HEIGHT, () => paintAxis(pen, model.timeFormat, ticks, now));
}

const wideningOf = (timeFormat) => (timeFormat.showsWeekday ? WEEKDAY_WIDENING : 1);

/** Returns round local times in view, as close together as their labels allow. */
function tickTimes(pen, timeFormat) {
  const minSpacing = MIN_TICK_SPACING * wideningOf(timeFormat);
  const wholeDays = Math.ceil((pen.to - pen.from) / DAY / MAX_DAY_TICKS) * DAY;
  const interval = TICK_INTERVALS.find((candidate) => pen.x(candidate) - pen.x(0) >= minSpacing) ?? wholeDays;
  const offset = timeFormat.offset(pen.from);
  const firstTick = Math.ceil((pen.from + offset) / interval) * interval - offset;
  const ticks = [];
  for (let tick = firstTick; tick < pen.to; tick += interval) ticks.push(tick);
  return ticks;
}

function paintAxis(pen, timeFormat, ticks, now) {
  const widening = wideningOf(timeFormat);
  const edgeMargin = MIN_TICK_TO_EDGE * widening ** 2;
  const y = pen.top - 13;
  for (const tick of ticks) {
    const x = pen.x(tick);
    const isClearOfEdges = x > pen.left + edgeMargin && x < pen.width - edgeMargin;
    const isClearOfClock = now === null || Math.abs(x - pen.x(now)) > MIN_TICK_TO_CLOCK * widening;
    if (isClearOfEdges && isClearOfClock)
      pen.text(timeFormat.format(tick), x, y, { align: "center", fill: "faint" });
  }
  if (now === null) return;
  const labelWidth = CLOCK_LABEL_WIDTH * widening;
  pen.box(pen.x(now) - labelWidth / 2, y - 10, labelWidth, 20, { fill: "ink" });
  pen.text(`now ${timeFormat.format(now)}`, pen.x(now), y, { align: "center", fill: "paper", font: BOLD_FONT });
}
