// Asks the daemon what would come of an event, and publishes the event if the dispatcher says so.

import { Select } from "./controls.js";
import { html, useMemo, useRef, useState } from "./libraries.js";
import { revisionOf, stationsOnRoutes } from "./model.js";
import { buildProposal } from "./proposals.js";
import { RevisionDetails } from "./revisions.js";
import { SECOND } from "./time.js";
import { capitalize, compareNames } from "./words.js";

/** The source that the daemon gives to the console's events. */
const EVENT_SOURCE = "omloop-console";
/** After this long without a revision, the dispatcher is told where to look for the event. */
const MAX_REVISION_WAIT = 20 * SECOND;

const TRIP_FIELD = { name: "trip", label: "Train or trip" };
const FROM_FIELD = { name: "from", label: "From", placeholder: "now" };
const UNTIL_FIELD = { name: "until", label: "Until", placeholder: "further notice" };
const TURN_FIELD = {
  name: "turnAt",
  label: "Turn trains at",
  placeholder: "stations, with commas",
  notFreight: true,
};
/** A form or a field with `notFreight` is left out for a freight plan. */
const EVENT_FORMS = {
  cancel: { title: "Cancel a train", fields: [TRIP_FIELD] },
  block: {
    title: "Block a section",
    fields: [
      { name: "firstStation", label: "Between", list: "stations" },
      { name: "secondStation", label: "And", list: "stations" },
      { name: "isOneWay", label: "That direction only", type: "checkbox", notFreight: true },
      FROM_FIELD,
      UNTIL_FIELD,
      TURN_FIELD,
    ],
  },
  close: {
    title: "Close a station",
    fields: [{ name: "station", label: "Station", list: "stations" }, FROM_FIELD, UNTIL_FIELD, TURN_FIELD],
    notFreight: true,
  },
  withdraw: { title: "Withdraw a unit", fields: [{ name: "unit", label: "Unit", list: "units" }, FROM_FIELD] },
  pin: {
    title: "Pin a composition",
    fields: [TRIP_FIELD, { name: "units", label: "Units, front to rear", placeholder: "with + between them" }],
  },
};

/**
 * Holds the state of the what-if, and returns it with the actions on it.
 *
 * A proposal that has been tried has an `outlook`, which is the daemon's answer. Once it has been published, it
 * has `sentAt` instead.
 */
export function useWhatIf(model, now, post) {
  const [form, setForm] = useState({ kind: "cancel" });
  const [{ proposal, outlook, sentAt }, setProgress] = useState({});
  const [error, setError] = useState("");
  const [isBusy, setBusy] = useState(false);
  const latestActionRef = useRef(0);

  /** Runs an action that returns the new progress. Its outcome is dropped if another action has begun since. */
  async function run(action) {
    latestActionRef.current += 1;
    const actionNumber = latestActionRef.current;
    const isLatest = () => actionNumber === latestActionRef.current;
    setBusy(true);
    setError("");
    try {
      const progress = await action();
      if (isLatest()) setProgress(progress);
    } catch (failure) {
      if (isLatest()) setError(capitalize(failure.message));
    }
    if (isLatest()) setBusy(false);
  }

  const evaluate = async (candidate) => ({ proposal: candidate, outlook: await post("what-if", candidate) });

  async function publish() {
    // The daemon refuses it if the plan has moved on further than the dispatcher has been warned of.
    const knownRevision = Math.max(revisionOf(model.plan), outlook.based_on);
    await post("events", { ...proposal, based_on: knownRevision });
    return { proposal, sentAt: Date.now() };
  }

  return {
    form,
    outlook,
    sentAt,
    error,
    isBusy,
    isApplied: Boolean(sentAt && model.plan.applied?.[EVENT_SOURCE]?.includes(proposal.id)),
    updateForm: (changes) => setForm({ ...form, ...changes }),
    submit: () => run(() => evaluate(buildProposal(model, now, form))),
    retry: () => run(() => evaluate(proposal)),
    apply: () => run(publish),
    discard: () => run(() => ({})),
  };
}

/** Shows the form and the outcome of the what-if. `model` is the plan in force, and `outlookModel` the outcome. */
export function WhatIfPanel({ model, outlookModel, whatIf, onSelect }) {
  const { outlook, sentAt, error } = whatIf;
  const details = () => html`
    <${RevisionDetails} model=${outlookModel} report=${outlookModel.report}
      uncoveredCount=${outlookModel.uncoveredTrips.length} onSelect=${onSelect} />`;
  return html`
    <${WhatIfForm} model=${model} whatIf=${whatIf} />
    ${error && html`<p class="error" role="alert">${error}</p>`}
    ${!outlook && !sentAt && html`<p class="quiet note">Nothing changes until you apply it.</p>`}
    ${sentAt && html`<p class="note" role="status">${describePublishing(whatIf)}</p>`}
    ${outlook && details()}`;
}

function describePublishing({ isApplied, sentAt }) {
  if (isApplied) return "Applied. It is under Revisions.";
  if (Date.now() - sentAt < MAX_REVISION_WAIT) return "Sent. Waiting for the revision…";
  return (
    "It is in the log, but no revision names it yet. " +
    "It may be in a queue or rejected: omloop tail --last 5 says which."
  );
}

function WhatIfForm({ model, whatIf }) {
  const { form, updateForm, submit, isBusy } = whatIf;
  const suggestions = useMemo(() => suggestionLists(model), [model]);
  const applies = ({ notFreight }) => !(notFreight && model.isFreight);
  const kinds = Object.entries(EVENT_FORMS)
    .filter(([, eventForm]) => applies(eventForm))
    .map(([kind, { title }]) => [kind, title]);

  function field({ name, label, type, list, placeholder }) {
    const property = type === "checkbox" ? "checked" : "value";
    return html`
      <label key=${name}>${label} <input autocomplete="off" ...${{ type, list, placeholder, [property]: form[name] ?? "" }}
        onInput=${(event) => updateForm({ [name]: event.target[property] })} /></label>`;
  }

  function onSubmit(event) {
    event.preventDefault();
    submit();
  }

  return html`
    <form class="what-if-form" onSubmit=${onSubmit}>
      <${Select} label="Event" value=${form.kind} options=${kinds} onChange=${(kind) => updateForm({ kind })} />
      ${EVENT_FORMS[form.kind].fields.filter(applies).map(field)}
      <button class="main" disabled=${isBusy}>${isBusy ? "Working it out…" : "Try it"}</button>
      ${suggestions}
    </form>`;
}

function suggestionLists(model) {
  const option = (name) => html`<option value=${name} />`;
  const list = (id, names) => html`<datalist id=${id}>${names.sort(compareNames).map(option)}</datalist>`;
  const stationNames = stationsOnRoutes(model).map(model.stationName);
  return [list("units", [...model.units.keys()]), list("stations", stationNames)];
}

/** Warns that the views show a what-if, and offers to apply or discard it. `model` is the plan in force. */
export function WhatIfBanner({ model, whatIf, canPublish }) {
  const { outlook, apply, retry, discard, isBusy } = whatIf;
  const revision = revisionOf(model.plan);
  const isOutdated = revision > outlook.based_on;
  const change = `from revision ${outlook.based_on} to ${revision}`;
  const warning = `⚠ The plan has moved on ${change}, so the result may differ.`;
  return html`
    <div class="banner what-if" role="status">
      <span>
        <b>What if:</b> ${outlook.entry.report.news[0]}. This is not the plan in force.
        ${isOutdated && html` <b>${warning}</b>`}
        ${!canPublish && " To apply it, start the daemon with --http-write."}
      </span>
      ${isOutdated && html`<button onClick=${retry} disabled=${isBusy}>Try again</button>`}
      <button class="main" onClick=${apply} disabled=${isBusy || !canPublish}>
        ${isOutdated ? "Apply anyway" : "Apply"}
      </button>
      <button onClick=${discard}>Discard</button>
    </div>`;
}
