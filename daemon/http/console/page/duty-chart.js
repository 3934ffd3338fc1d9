// The duty chart, with a row for each unit, and its search and filter.

import { Legend, Select } from "./controls.js";
import { paintRow, paintRowLabel } from "./duty-painting.js";
import { ALL_UNITS, filterOptions, layOutRows, PREVIOUS_DUTY_HEIGHT } from "./duty-rows.js";
import { html, useMemo } from "./libraries.js";
import { absenceOf } from "./situation.js";
import { SIDEWAYS_KEYS, TimeChart } from "./time-chart.js";
import { hasName, nearestDeparture } from "./trips.js";
import { describeWhereabouts } from "./whereabouts.js";
import { formatCount, searchKey, vehicleNoun } from "./words.js";

const MAX_DESCRIBED_UNITS = 3;

/** Shows each unit's duty. It takes the props of a view, which workspace.js describes. */
export function DutyChart({
  model,
  now,
  viewport,
  selected,
  onSelect,
  settings,
  updateSettings,
  actions,
  printed,
}) {
  const { filter = ALL_UNITS, query = "" } = settings;
  const rows = useMemo(() => layOutRows(model, filter, query), [model, filter, query]);
  const options = useMemo(() => filterOptions(model), [model]);
  const selectedTrip = model.trips.get(selected?.id);
  const selectedRow = findSelectedRow(rows, selected);

  const rowsInView = (pen) => rows.filter((row) => row.bottom > pen.top && row.top < pen.bottom);

  function paint(pen) {
    for (const row of rowsInView(pen)) paintRow(pen, model, row, selected);
  }

  function paintLabels(pen) {
    for (const row of rowsInView(pen)) paintRowLabel(pen, model, row);
  }

  function hitTest(pen, x, y) {
    const row = rows.find((candidate) => y < candidate.bottom);
    if (!row) return null;
    const isOnPreviousDuty = row.change && y < row.top + PREVIOUS_DUTY_HEIGHT;
    const trips = isOnPreviousDuty ? row.change.previousDuty : row.trips;
    const trip = trips.find(({ start, end }) => pen.x(start) - 1 <= x && x <= pen.x(end) + 1);
    return trip && { trip, unit: row.unit?.id };
  }

  function selectInRow(row, trip) {
    if (trip) onSelect({ trip, unit: row?.unit?.id });
  }

  function selectNearest(row, time) {
    if (row) selectInRow(row, nearestDeparture(row.trips, time));
  }

  function onArrowKey(key, time) {
    const rowsWithTrips = rows.filter((row) => row.trips.length);
    if (!selectedRow) {
      selectNearest(rowsWithTrips[0], time);
    } else if (SIDEWAYS_KEYS[key]) {
      const { trips } = selectedRow;
      selectInRow(selectedRow, trips[trips.indexOf(selectedTrip) + SIDEWAYS_KEYS[key]]);
    } else {
      const step = key === "ArrowUp" ? -1 : 1;
      selectNearest(rowsWithTrips[rowsWithTrips.indexOf(selectedRow) + step], selectedTrip.start);
    }
    return true;
  }

  function onSearch(event) {
    event.preventDefault();
    const named = model.sortedTrips.filter((trip) => hasName(trip, searchKey(query)));
    const candidates = named.length ? named : (rows[0]?.trips ?? []);
    selectInRow(rows[0], nearestDeparture(candidates, now ?? 0));
  }

  const tools = html`
    <form class="tools" onSubmit=${onSearch}>
      <label>Find <input type="search" placeholder="unit or train" value=${query}
        onInput=${(event) => updateSettings({ query: event.target.value })} /></label>
      <${Select} label="Show" value=${filter} options=${options}
        onChange=${(value) => updateSettings({ filter: value })} />
      <span class="quiet" role="status">${formatCount(rows.filter((row) => row.unit).length, "unit")}</span>
    </form>`;
  const target = selectedRow && {
    key: `${selected.id} ${selected.unit}`,
    time: selectedTrip.start,
    y: selectedRow.top,
  };
  const chart = html`
    <${TimeChart} label="Duty chart" contentHeight=${() => rows.at(-1).bottom}
      pageBreaks=${printed && rows.map((row) => row.bottom)}
      ...${{ model, now, viewport, printed, target, paint, paintLabels, hitTest, onArrowKey, onSelect }} />`;
  return html`
    ${!printed && tools}
    ${!printed && html`<${FoundUnits} ...${{ model, now, query, actions }} />`}
    ${rows.length ? chart : html`<p class="empty">${whyNoRows(model)}</p>`}
    <${Legend} items=${legendItems(model)} />`;
}

/** Says where the units stand that the search finds, if it finds one exactly or only a few. */
function FoundUnits({ model, now, query, actions }) {
  const key = searchKey(query);
  const matching = key ? model.plan.units.filter(({ id }) => searchKey(id).includes(key)) : [];
  const exact = matching.filter(({ id }) => searchKey(id) === key);
  const units = exact.length ? exact : matching;
  if (!units.length || units.length > MAX_DESCRIBED_UNITS) return null;
  const button = (unit) =>
    absenceOf(unit, now)
      ? html`<button onClick=${() => actions.tryWhatIf({ kind: "restore", withdrawnUnit: unit.id })}>Restore…</button>`
      : html`<button onClick=${() => actions.openWhatIf({ kind: "withdraw", unit: unit.id })}>Withdraw…</button>`;
  const item = (unit) => html`
    <li>
      <p><b>Unit ${unit.id}</b> ${describeWhereabouts(model, unit, now)}</p>
      ${actions && !model.isPast && !model.isPreview && button(unit)}
    </li>`;
  return html`<ul class="items whereabouts" aria-live="polite">${units.map(item)}</ul>`;
}

/** Returns the row of the selected trip. Of a trip with several units, it prefers the selected unit's row. */
function findSelectedRow(rows, selected) {
  if (!selected) return undefined;
  const rowsOfTrip = rows.filter((row) => row.trips.some((trip) => trip.id === selected.id));
  return rowsOfTrip.find((row) => row.unit?.id === selected.unit) ?? rowsOfTrip[0];
}

function whyNoRows(model) {
  if (model.units.size || model.trips.size) return "No unit or train fits. Clear the search, or show all units.";
  return "This plan has no trips or units. Load another with omloop publish.";
}

const legendItems = (model) => ({
  trip: "Trip",
  gained: "+ Gained",
  lost: "− Lost",
  uncovered: `No ${vehicleNoun(model.plan)}`,
  ...(model.isFreight && { deadhead: "Deadhead", workshop: "Workshop, or out of service" }),
  frozen: "Frozen window",
});
