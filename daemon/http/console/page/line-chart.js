// The view of one line: its time-distance diagram, and the choice of line.

import { distinct } from "./collections.js";
import { Legend, Select } from "./controls.js";
import { html, useEffect, useMemo } from "./libraries.js";
import { buildDiagram, minDiagramHeight, paintDiagram, paintStationNames, pathAt } from "./line-diagram.js";
import { SIDEWAYS_KEYS, TimeChart } from "./time-chart.js";
import { lineOf, nearestDeparture } from "./trips.js";
import { compareNames } from "./words.js";

const LEGEND_ITEMS = {
  path: "Trip",
  "path changed": "◆ Other units",
  "path no-train": "No train",
  "path cancelled": "Cancelled",
  turning: "Turning",
  uncovered: "Blockage",
  "path other-line": "Other lines",
};

function allLines(model) {
  const trips = [...model.sortedTrips, ...model.cancelledTrips.values()];
  return distinct(trips.map(lineOf)).sort(compareNames);
}

/** Returns the line of a trip that was cancelled, changed or left uncovered, or else the first line. */
function defaultLine(model, lines) {
  const lastCancelled = [...model.cancelledTrips.values()].at(-1);
  const [firstChanged] = model.previousTrips.values();
  const disrupted = lastCancelled ?? firstChanged ?? model.uncoveredTrips[0];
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

  const options = lines.map((name) => [name, name || "Trips without a line"]);
  const tools = html`
    <div class="tools">
      <${Select} label="Line" value=${line} options=${options}
        onChange=${(value) => updateSettings({ line: value })} />
      <span class="quiet">Passing times are estimated. A thicker line has more units.</span>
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
    <${Legend} items=${LEGEND_ITEMS} />`;
}
