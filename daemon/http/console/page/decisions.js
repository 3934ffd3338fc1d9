// The dispatchers' latest decisions, each of which can be undone.

import { html } from "./libraries.js";
import { parseTime } from "./time.js";
import { capitalize } from "./words.js";

/** Names who made a revision's decision, given its `decided_by`. */
export const describeDecider = (by) => (by === "policy" ? "accepted by policy" : `decided by ${by}`);

/** Says in one line when a decision was made, by whom, and what it was. */
export const describeDecision = ({ timeFormat }, { time, by, text }) =>
  `${timeFormat.format(parseTime(time))}, ${by}: ${text}`;

/** Lists the decisions that can be undone, latest first. */
export function DecisionList({ model, actions }) {
  if (!model.decisions.length) return html`<p class="quiet note">There is no decision to undo.</p>`;
  const item = (decision) => html`
    <li key=${decision.revision}>
      <p>
        <span class="quiet">${model.timeFormat.format(parseTime(decision.time))} · ${decision.by} · revision ${decision.revision}</span>
        <br />${capitalize(decision.text)}
      </p>
      <button onClick=${() => actions.tryUndo(decision)}>Undo…</button>
    </li>`;
  return html`
    <ol class="items decisions">${model.decisions.toReversed().map(item)}</ol>
    <p class="quiet note">Undo first shows what it would do, and what it cannot take back.</p>`;
}
