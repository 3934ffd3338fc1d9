// The view of one line: its time-distance diagram, and the choice of line.

import { distinct } from "./collections.js";
import { Legend, Select } from "./controls.js";
import { endsShort, holdDuration } from "./deviations.js";
import { html, useEffect, useMemo } from "./libraries.js";
import { buildDiagram, minDiagramHeight, paintDiagram, paintStationNames, pathAt } from "./line-diagram.js";
import { SIDEWAYS_KEYS, TimeChart } from "./time-chart.js";
import { isLaterPiece, lineOf, nearestDeparture } from "./trips.js";
import { compareNames } from "./words.js";

/** Returns the marks to explain. Those for pieces, holds and traps are listed only if the diagram has any. */
function legendItems(model, { running, emptyRuns }) {
  const has = (test) => running.some(({ trip }) => test(trip));
  const isCut = has((trip) => isLaterPiece(trip) || endsShort(model, trip));
  const blockages = [...model.blockages.values()];
  return {
    path: "Trip",
    "path changed": "◆ Other units",
    "path no-train": "No train",
    "path cancelled": "Does not run",
    ...(emptyRuns.length > 0 && { "empty-run": "Empty run" }),
    turning: "Turning",
    ...(isCut && { "cut-end": "Ends or starts short", "turning back": "Turns back" }),
    ...(has(holdDuration) && { hold: "Held", "path unheld": "Without the hold" }),
    ...(has((trip) => model.traps.has(trip.id)) && { trapped: "Trapped" }),
    uncovered: blockages.some((blockage) => blockage.one_way) ? "Blockage, ↓ or ↑ if one way" : "Blockage",
    "path other-line": "Other lines",
  };
}

function allLines(model) {
  const trips = [...model.sortedTrips, ...model.cancelledTrips.values()];
  return distinct(trips.map(lineOf)).sort(compareNames);
}

/** Returns the line of a trip that was cut, trapped, cancelled, changed or left uncovered, or else the first line. */
function defaultLine(model, lines) {
  const lastBlocked = model.sortedTrips.findLast((trip) => trip.part_of || model.traps.has(trip.id));
  const lastCancelled = [...model.cancelledTrips.values()].at(-1);
  const [firstChanged] = model.previousTrips.values();
  const disrupted = lastBlocked ?? lastCancelled ?? firstChanged ?? model.uncoveredTrips[0];
  return disrupted && lines.includes(lineOf(disrupted)) ? lineOf(disrupted) : lines[0];
}

/** Shows one line's trips by time and distance. It takes the props of a view, which workspace.js describes. */
export function LineChart({ model, now, viewport, selected, onSelect, settings, updateSettings, printed }) {
  const lines = useMemo(() => allLines(model), [model]);
  const line = lines.includes(settings.line) ? settings.line : defaultLine(model, lines);
  const diagram = useMemo(() => buildDiagram(model, line), [model, line]);
  const trips = diagram.running.map((path) => path.trip);
  const selectedTrip = trips.find((trip) => trip.id === selected?.id);
  // The default becomes the setting, so that the next revision does not switch to another line.
  useEffect(() => {
    if (!printed && line !== settings.line) updateSettings({ line });
  }, [line]);

  function onArrowKey(key, time) {
    const step = SIDEWAYS_KEYS[key];
    if (!step) return false;
    const trip = selectedTrip ? trips[trips.indexOf(selectedTrip) + step] : nearestDeparture(trips, time);
    if (trip) onSelect({ trip });
    return true;
  }

  const isEstimated = trips.some((trip) => trip.via?.length && !trip.via_minutes?.length);
  const options = lines.map((name) => [name, name || "Trips without a line"]);
  const tools = html`
    <div class="tools">
      <${Select} label="Line" value=${line} options=${options}
        onChange=${(value) => updateSettings({ line: value })} />
      <span class="quiet">${isEstimated && "Passing times are estimated. "}A thicker line has more units.</span>
    </div>`;
  const chart = html`
    <${TimeChart} label="Time-distance diagram" ...${{ model, now, viewport, printed, onArrowKey, onSelect }}
      contentHeight=${(available) => Math.max(available, minDiagramHeight(diagram))}
      target=${selectedTrip && { key: selectedTrip.id, time: selectedTrip.start }}
      paint=${(pen) => paintDiagram(pen, model, diagram, selected)}
      paintLabels=${(pen) => paintStationNames(pen, model, diagram)}
      hitTest=${(pen, x, y) => pathAt(pen, diagram, x, y)} />`;
  const noChart = html`<p class="empty">No trip of this line runs between two stations. Choose another line.</p>`;
  return html`
    ${printed ? html`<h2>Line ${line}</h2>` : tools}
    ${diagram.axis.positions.length ? chart : noChart}
    <${Legend} items=${legendItems(model, diagram)} />`;
}
