// Asks the daemon what would come of an event, and publishes the event with the very repair that was chosen.

import { ChoiceTable, choiceTitle, LookButton } from "./choices.js";
import { buildEvent } from "./event-building.js";
import { html, useRef, useState } from "./libraries.js";
import { RevisionDetails } from "./revisions.js";
import { WhatIfForm } from "./what-if-form.js";
import { capitalize, describeRefusal } from "./words.js";

const SUBJECT = "what-if";
const EMPTY_FORM = { kind: "cancel" };

const withRepair = (event, choice) =>
  choice ? { ...event, data: { ...event.data, preview: choice.repair } } : event;

/**
 * Holds the state of the what-if, and returns it with the actions on it.
 *
 * An `event` that has been tried has `choices`. The views show the `outlook` of one `choice`, at first the last.
 */
export function useWhatIf(model, now, daemon) {
  const [form, setForm] = useState(EMPTY_FORM);
  const [trial, setTrial] = useState({});
  const [error, setError] = useState("");
  const [isBusy, setBusy] = useState(false);
  const latestActionRef = useRef(0);

  /** Runs an action that returns the new trial. Its outcome is dropped if another action has begun since. */
  async function run(action, trialIfFailed = {}) {
    latestActionRef.current += 1;
    const actionNumber = latestActionRef.current;
    const isLatest = () => actionNumber === latestActionRef.current;
    setBusy(true);
    setError("");
    try {
      const result = await action();
      if (isLatest()) setTrial(result);
    } catch (failure) {
      if (isLatest()) setError(describeRefusal(failure.message));
      if (isLatest()) setTrial(trialIfFailed);
    }
    if (isLatest()) setBusy(false);
  }

  async function evaluate(event) {
    const outlook = await daemon.fetchOutlook(event);
    const { choices = [] } = outlook;
    const choice = choices.at(-1);
    return { event, choices, choice, outlook, outlooks: new Map([[choice, outlook]]) };
  }

  async function switchTo(choice) {
    const outlook = trial.outlooks.get(choice) ?? (await daemon.fetchOutlook(withRepair(trial.event, choice)));
    return { ...trial, choice, outlook, outlooks: new Map(trial.outlooks).set(choice, outlook) };
  }

  return {
    ...trial,
    form,
    error,
    isBusy,
    isOutdated: model.revision > trial.outlook?.based_on,
    setForm,
    tryForm: (filled) => run(() => evaluate(buildEvent(model, now, filled))),
    retry: () => run(() => evaluate(trial.event), trial),
    look: (choice) => run(() => switchTo(choice), trial),
    discard: () => run(() => ({})),
    reset() {
      setForm(EMPTY_FORM);
      run(() => ({}));
    },
  };
}

/** Shows the form and the outcome of the what-if. `model` is the plan in force, and `previewModel` the outcome. */
export function WhatIfPanel({ model, now, previewModel, whatIf, onSelect }) {
  const { form, event, choices, error, isBusy } = whatIf;
  const shownId = whatIf.choice?.id;
  const lookButton = (choice) => html`<${LookButton} onLook=${whatIf.look} ...${{ choice, choices, shownId }} />`;
  const buttons = choices?.length > 1 ? [lookButton] : [];
  const outcome = () => html`
    ${event.type === "decision.undone" && html`<${UndoLimits} report=${previewModel.report} />`}
    ${choices.length > 0 && html`<${ChoiceTable} ...${{ model, now, choices, shownId, buttons }} />`}
    <${RevisionDetails} model=${previewModel} report=${withoutUndoLimits(previewModel.report)} isCompared=${choices.length > 0}
      uncoveredCount=${previewModel.uncoveredTrips.length} onSelect=${onSelect} />`;
  return html`
    <${WhatIfForm} ...${{ model, now, form, isBusy }} onChange=${whatIf.setForm} onSubmit=${() => whatIf.tryForm(form)} />
    ${error && html`<p class="error" role="alert">${error}</p>`}
    ${previewModel ? outcome() : html`<p class="quiet note">Nothing changes until you apply it.</p>`}`;
}

const isUndoLimit = (notice) => notice.kind === "not_undone";
const withoutUndoLimits = (report) => ({
  ...report,
  notices: report.notices?.filter((notice) => !isUndoLimit(notice)),
});

function UndoLimits({ report }) {
  const limits = report.notices?.filter(isUndoLimit) ?? [];
  if (!limits.length) return html`<p class="note undo-limits">✓ All of it can be taken back.</p>`;
  return html`
    <div class="error undo-limits">
      <b>⚠ Not all of it can be taken back</b>
      <ul>${limits.map(({ text }) => html`<li>${capitalize(text)}</li>`)}</ul>
    </div>`;
}

/** Warns that the views show a what-if, and offers to apply or discard it. `model` is the plan in force. */
export function WhatIfBanner({ model, whatIf, actions, onApplied }) {
  const { event, choices, choice, outlook, isBusy } = whatIf;
  const isApplying = actions.isPending(SUBJECT);
  const isOutdated = whatIf.isOutdated && !isApplying;
  const headline = outlook.entry.report.news?.[0] ?? "the plan is revised";

  function apply() {
    const exact = { ...withRepair(event, choice), based_on: outlook.based_on };
    actions.submit({ event: exact, subject: SUBJECT, label: headline, onApplied });
  }

  const change = `from revision ${outlook.based_on} to ${model.revision}`;
  const warning = `⚠ The plan has moved on ${change}, so this can no longer be applied. Try it again.`;
  const canApply = actions.canPublish && !actions.isStale && !isBusy && !isApplying;
  return html`
    <div class="banner what-if" role="status">
      <span>
        <b>What if:</b> ${headline}.${choices.length > 1 && html` <b>${choiceTitle(choice, choices)}.</b>`}${" "}
        This is not the plan in force.
        ${isOutdated && html` <b>${warning}</b>`}
        ${!actions.canPublish && " To apply it, start the daemon with --http-write."}
      </span>
      ${isOutdated && html`<button class="main" onClick=${whatIf.retry} disabled=${isBusy}>Try again</button>`}
      ${!isOutdated && html`<button class="main" onClick=${apply} disabled=${!canApply}>${isApplying ? "Applying…" : "Apply"}</button>`}
      <button onClick=${whatIf.discard}>Discard</button>
    </div>`;
}
