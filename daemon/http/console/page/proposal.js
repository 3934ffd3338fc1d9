// Advisory mode: the proposal that waits for a dispatcher, a look at each of its choices, and the decision.

import { ChoiceTable, choiceTitle, LookButton } from "./choices.js";
import { html, useEffect, useState } from "./libraries.js";
import { RevisionDetails } from "./revisions.js";
import { MINUTE, parseTime } from "./time.js";
import { capitalize, describeRefusal, formatCount, vehicleNoun } from "./words.js";

const SUBJECT = "proposal";
const MAX_NEWS = 3;

const acceptance = (choice) => ({ type: "proposal.accepted", data: { choice: choice.id } });

/**
 * Returns the `choice` that the dispatcher looks at, its `outlook` once that has come, and `look(choice or null)`.
 *
 * The outlook follows the plan in force. `isWithdrawn` if the proposal no longer has the choice.
 */
export function useProposalPreview(model, daemon) {
  const [choiceId, setChoiceId] = useState(null);
  const [result, setResult] = useState({});
  const choice = model.proposal?.choices.find(({ id }) => id === choiceId);

  useEffect(() => {
    if (!model.proposal) setChoiceId(null);
    if (!choice) return;
    let isWanted = true;
    daemon.fetchOutlook(acceptance(choice)).then(
      (outlook) => isWanted && setResult({ choiceId, outlook }),
      (error) => isWanted && setResult({ choiceId, error: describeRefusal(error.message) }),
    );
    return () => {
      isWanted = false;
    };
  }, [choiceId, model.revision]);

  return {
    choice,
    ...(choice && result.choiceId === choiceId && result),
    isWithdrawn: choiceId !== null && !choice,
    look: (wanted) => setChoiceId(wanted?.id ?? null),
  };
}

/** Says by when a proposal must be decided, or that this time has passed. */
export function describeDeadline(timeFormat, deadline, now) {
  const time = timeFormat.format(deadline);
  if (now === null) return `Decide by ${time}`;
  const minutes = Math.floor(Math.abs(deadline - now) / MINUTE);
  if (deadline < now) return `Overdue since ${time}: decide now`;
  return minutes ? `Decide by ${time}, in ${minutes} min` : `Decide now, by ${time}`;
}

/** Calls attention to the proposal. `onOpen` shows its choices. */
export function ProposalBanner({ model, now, onOpen }) {
  const { decide_by: decideBy, without, choices } = model.proposal;
  const deadline = parseTime(decideBy);
  const isOverdue = now !== null && deadline < now;
  const loss = `If nobody decides, ${formatCount(without.uncovered, "trip")} will have no ${vehicleNoun(model.plan)}.`;
  return html`
    <div class=${`banner proposal ${isOverdue ? "overdue" : ""}`} role="alert">
      <span>
        <b>⚠ A repair is proposed. ${describeDeadline(model.timeFormat, deadline, now)}.</b>${" "}
        ${choices.some(({ figures }) => figures.uncovered < without.uncovered) && loss}
      </span>
      <button onClick=${onOpen}>Compare and decide</button>
    </div>`;
}

function AcceptButton({ model, choice, actions }) {
  const title = choiceTitle(choice, model.proposal.choices);
  const accept = () =>
    actions.submit({ event: acceptance(choice), subject: SUBJECT, label: `accepting “${title}”` });
  return html`
    <button class="main" aria-label=${`Accept: ${title}`} disabled=${!canDecide(actions)} onClick=${accept}>Accept</button>`;
}

const canDecide = (actions) => actions.canPublish && !actions.isStale && !actions.isPending(SUBJECT);

/** Warns that the views show a choice that nobody has accepted yet. */
export function ProposalPreviewBanner({ model, preview, actions }) {
  const { choice, look } = preview;
  return html`
    <div class="banner what-if" role="status">
      <span><b>Proposed: ${choiceTitle(choice, model.proposal.choices)}.</b> This is not the plan in force.</span>
      <${AcceptButton} ...${{ model, choice, actions }} />
      <button onClick=${() => look(null)}>Back to the plan in force</button>
    </div>`;
}

/** Shows the choices to compare, accept or decline. `previewModel` is that of the one looked at, if any. */
export function ProposalPanel({ model, now, preview, previewModel, actions, onLook, onSelect }) {
  const { choices, without, news = [] } = model.proposal;
  const shownId = preview.choice?.id;
  const isLoading = !preview.outlook && !preview.error;

  function decline() {
    const event = { type: "proposal.declined", data: { choice: choices[0].id } };
    actions.submit({ event, subject: SUBJECT, label: "declining the proposal" });
  }

  const toggleLook = (choice) => onLook(choice.id === shownId ? null : choice);
  const lookButton = (choice) =>
    choice && html`<${LookButton} onLook=${toggleLook} ...${{ choice, choices, shownId, isLoading }} />`;
  const decideButton = (choice) =>
    choice
      ? html`<${AcceptButton} ...${{ model, choice, actions }} />`
      : html`<button disabled=${!canDecide(actions)} onClick=${decline}>Decline</button>`;
  const details = () => html`
    <${RevisionDetails} model=${previewModel} report=${previewModel.report} isCompared
      uncoveredCount=${previewModel.uncoveredTrips.length} onSelect=${onSelect} />`;
  return html`
    <ul class="note news">
      ${news.slice(0, MAX_NEWS).map((text) => html`<li>${capitalize(text)}</li>`)}
      ${news.length > MAX_NEWS && html`<li class="quiet">And ${formatCount(news.length - MAX_NEWS, "later event")}</li>`}
    </ul>
    <${ChoiceTable} buttons=${[lookButton, decideButton]} ...${{ model, now, choices, without, shownId }} />
    ${actions.isPending(SUBJECT) && html`<p class="note" role="status">Sent. Waiting for the revision…</p>`}
    ${!actions.canPublish && html`<p class="quiet note">To decide here, start the daemon with --http-write.</p>`}
    ${preview.isWithdrawn && html`<p class="error" role="alert">The choice that you looked at has changed with the plan. Look again.</p>`}
    ${preview.error && html`<p class="error" role="alert">${preview.error}</p>`}
    ${previewModel ? details() : html`<p class="quiet note">Look shows a choice in the charts, with its orders.</p>`}`;
}
