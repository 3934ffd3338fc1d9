// Steps through a day's revisions, with who decided what.

import { describeDecider } from "./decisions.js";
import { html, useLayoutEffect } from "./libraries.js";
import { parseTime } from "./time.js";
import { capitalize } from "./words.js";

const STEP_KEYS = { "[": -1, "]": 1 };

/**
 * Shows the controls of the replay. `index` lists the revisions in brief, and `model` is what the charts show.
 * `onChoose(null)` ends the replay.
 */
export function ReplayBar({ model, index, revision, latest, isLoading, onChoose }) {
  const first = index[0]?.revision ?? latest;
  const goTo = (wanted) => first <= wanted && wanted <= latest && onChoose(wanted);
  const decisions = index.filter((entry) => entry.decided_by).map((entry) => entry.revision);
  const previousDecision = decisions.findLast((other) => other < revision);
  const nextDecision = decisions.find((other) => other > revision);

  useLayoutEffect(() => {
    function onKeyDown({ key, target }) {
      const isTyping = target.matches("input:not([type=range]), select");
      if (STEP_KEYS[key] && !isTyping) goTo(revision + STEP_KEYS[key]);
    }
    addEventListener("keydown", onKeyDown);
    return () => removeEventListener("keydown", onKeyDown);
  });

  const stepButton = (label, text, wanted) => html`
    <button aria-label=${label} title=${label} disabled=${!(first <= wanted && wanted <= latest)}
      onClick=${() => goTo(wanted)}>${text}</button>`;
  const entry = index.find((candidate) => candidate.revision === revision);
  return html`
    <div class="banner replay" role="group" aria-label="Replay">
      <div class="row steps">
        ${stepButton("Previous decision", "«", previousDecision)}
        ${stepButton("Previous revision", "‹", revision - 1)}
        <input type="range" aria-label="Revision" min=${first} max=${latest} value=${revision}
          onInput=${(event) => goTo(event.target.valueAsNumber)} />
        ${stepButton("Next revision", "›", revision + 1)}
        ${stepButton("Next decision", "»", nextDecision)}
      </div>
      <span role="status">
        <b>${describeCharts(model, revision, latest, isLoading)}</b><br />
        ${entry ? describeBrief(model, entry) : "…"}
      </span>
      <button onClick=${() => onChoose(null)}>Back to the latest</button>
    </div>`;
}

function describeCharts(model, revision, latest, isLoading) {
  if (revision === latest) return `Revision ${revision} is the plan in force.`;
  if (model.revision === revision)
    return `The charts show revision ${revision} of ${latest}, and not the plan in force.`;
  if (isLoading) return `Loading revision ${revision}…`;
  return `Revision ${revision} can no longer be drawn, so the charts show the plan in force.`;
}

function describeBrief({ timeFormat }, { clock, news = [], decided_by: by }) {
  const parts = [
    clock && timeFormat.format(parseTime(clock)),
    by && capitalize(describeDecider(by)),
    news[0] && capitalize(news[0]),
  ];
  return parts.filter(Boolean).join(" · ") || "The plan as loaded";
}
