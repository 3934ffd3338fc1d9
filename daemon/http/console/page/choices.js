// Up to three repairs side by side, in trips, seats and orders.

import { groupByKeys } from "./collections.js";
import { html } from "./libraries.js";
import { parseTime } from "./time.js";
import { formatNumber, vehicleNoun } from "./words.js";

const KIND_TITLES = { fewest_orders: "Fewest orders", balanced: "Balanced", lowest_cost: "Lowest cost" };

/** Returns what a choice is called among the `choices`. */
export const choiceTitle = (choice, choices) => (choices.length > 1 ? KIND_TITLES[choice.kind] : "The repair");

/** Returns the figures' labels. One that `isOptional` is left out if it is 0 in every column. */
const figureRows = (model) => [
  { field: "uncovered", label: `Trips without a ${vehicleNoun(model.plan)}` },
  { field: "missing_seats", label: "Seats short on trains that run", isOptional: model.isFreight },
  { field: "hold_minutes", label: "Minutes held", isOptional: true },
  { field: "off_target", label: "Units in the wrong yard tonight", isOptional: true },
  { field: "orders", label: "Orders" },
];

/**
 * Shows the `choices` as columns, after the figures `without` any repair if those are given.
 *
 * `shownId` is that of the choice in the charts. Each of `buttons` returns a row's content for a choice, or for null
 * in the column without a repair.
 */
export function ChoiceTable({ model, now, choices, without, shownId, buttons }) {
  const choiceColumns = choices.map((choice) => ({
    choice,
    title: choiceTitle(choice, choices),
    figures: choice.figures,
  }));
  const columns = without
    ? [{ choice: null, title: "If nobody decides", figures: without }, ...choiceColumns]
    : choiceColumns;
  const classOf = ({ choice }) => (columns.length > 1 && choice && choice.id === shownId ? "shown" : "");
  const cells = (content) =>
    columns.map((column) => html`<td key=${column.choice?.id} class=${classOf(column)}>${content(column)}</td>`);

  function figureRow({ field, label, isOptional }) {
    const values = columns.map(({ figures }) => figures[field] ?? 0);
    if (isOptional && !values.some(Boolean)) return null;
    const ofChoices = values.slice(-choices.length);
    const least = Math.min(...ofChoices);
    const differs = ofChoices.some((value) => value !== least);
    const figure = ({ choice, figures }) => {
      const value = figures[field] ?? 0;
      return choice && differs && value === least ? html`<b>${formatNumber(value)}</b>` : formatNumber(value);
    };
    return html`<tr><th scope="row">${label}</th>${cells(figure)}</tr>`;
  }

  function deadline({ choice }) {
    const time = parseTime(choice?.decide_by, null);
    if (time === null) return "–";
    const text = model.timeFormat.format(time);
    return now !== null && time < now
      ? html`<span class="alarm" title="This time has passed">⚠ ${text}</span>`
      : text;
  }

  const heading = (column) => html`<th scope="col" class=${classOf(column)}>${column.title}</th>`;
  const buttonRow = (button) => html`<tr class="buttons"><td />${cells(({ choice }) => button(choice))}</tr>`;
  return html`
    <table class=${`choices ${columns.length > 2 ? "many" : ""}`}>
      <thead><tr><td />${columns.map(heading)}</tr></thead>
      <tbody>
        ${figureRows(model).map(figureRow)}
        <tr><th scope="row">Decide by</th>${cells(deadline)}</tr>
        ${buttons.map(buttonRow)}
      </tbody>
    </table>
    <${CancelledTrains} columns=${choiceColumns} />`;
}

/** Names the first trains that have trips without units, once for all the choices that agree on them. */
function CancelledTrains({ columns }) {
  const groups = groupByKeys(columns, ({ figures }) =>
    figures.cancelled_trains ? [figures.cancelled_trains.join(", ")] : [],
  );

  function item([trains, group]) {
    const titles = group.map(({ title }) => title).join(", ");
    return html`<li><b>First to be cancelled${group.length < columns.length && ` with ${titles}`}:</b> ${trains}</li>`;
  }

  return groups.size > 0 && html`<ul class="note lost-trains">${[...groups].map(item)}</ul>`;
}

/** Shows the button that puts a choice in the charts. */
export function LookButton({ choice, choices, shownId, isLoading, onLook }) {
  const isShown = choice.id === shownId;
  const text = isShown && isLoading ? "…" : "Look";
  return html`
    <button aria-pressed=${isShown} aria-label=${`Look at: ${choiceTitle(choice, choices)}`}
      onClick=${() => onLook(choice)}>${text}</button>`;
}
