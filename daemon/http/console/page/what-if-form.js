// The form in which a dispatcher describes an event to try out.

import { Select } from "./controls.js";
import { describeDecision } from "./decisions.js";
import { html, useMemo } from "./libraries.js";
import { describeTrip, stationsOnRoutes } from "./model.js";
import { openBlockages, pinnedTrips, withdrawnUnits } from "./situation.js";
import { compareNames } from "./words.js";

const TRIP_FIELDS = [
  { name: "train", label: "Train", placeholder: "its number" },
  { name: "origin", label: "Leaving", placeholder: "its next station", list: "stations" },
];
const FROM_FIELD = { name: "from", label: "From", placeholder: "now" };
const UNTIL_FIELD = { name: "until", label: "Until", placeholder: "further notice" };
const TURN_FIELD = {
  name: "turnAt",
  label: "Turn trains at",
  placeholder: "stations, with commas",
  notFreight: true,
};
const BLOCKAGE_FIELD = {
  name: "blockage",
  label: "Blockage",
  options: (model, now) => openBlockages(model, now).map(({ id, text }) => [id, text]),
};
const WITHDRAWN_UNIT_FIELD = {
  name: "withdrawnUnit",
  label: "Unit",
  options: (model, now) => withdrawnUnits(model, now).map(({ id }) => [id, id]),
};
const PINNED_TRIP_FIELD = {
  name: "pinnedTrip",
  label: "Train",
  options: (model, now) => pinnedTrips(model, now).map((trip) => [trip.id, describeTrip(model, trip)]),
};
const DECISION_FIELD = {
  name: "decision",
  label: "Decision",
  options: (model) =>
    model.decisions.toReversed().map((decision) => [String(decision.revision), describeDecision(model, decision)]),
};

/**
 * A form or a field with `notFreight` is left out for a freight plan. A field with `options` is a drop-down list,
 * and its form is offered only while that has any.
 */
const EVENT_FORMS = {
  cancel: { title: "Cancel a train", fields: TRIP_FIELDS },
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
  extend: { title: "Extend a blockage", fields: [BLOCKAGE_FIELD, UNTIL_FIELD] },
  clear: { title: "Clear a blockage", fields: [BLOCKAGE_FIELD] },
  withdraw: { title: "Withdraw a unit", fields: [{ name: "unit", label: "Unit", list: "units" }, FROM_FIELD] },
  restore: {
    title: "Restore a unit",
    fields: [
      WITHDRAWN_UNIT_FIELD,
      { name: "station", label: "At station", placeholder: "where it was left", list: "stations" },
      FROM_FIELD,
    ],
  },
  pin: {
    title: "Pin a composition",
    fields: [...TRIP_FIELDS, { name: "units", label: "Units, front to rear", placeholder: "with + between them" }],
  },
  unpin: { title: "Unpin a trip", fields: [PINNED_TRIP_FIELD] },
  undo: { title: "Undo a decision", fields: [DECISION_FIELD] },
};

/** Shows the form. `form` holds the `kind` of event and the fields' texts. */
export function WhatIfForm({ model, now, form, isBusy, onChange, onSubmit }) {
  const suggestions = useMemo(() => suggestionLists(model), [model]);
  const applies = ({ notFreight }) => !(notFreight && model.isFreight);
  const hasOptions = ({ fields }) => fields.every(({ options }) => !options || options(model, now).length);
  const kinds = Object.entries(EVENT_FORMS)
    .filter(([kind, eventForm]) => kind === form.kind || (applies(eventForm) && hasOptions(eventForm)))
    .map(([kind, { title }]) => [kind, title]);

  /** Starts an empty form, with the first option of each list. */
  function changeKind(kind) {
    const lists = EVENT_FORMS[kind].fields.filter(({ options }) => options);
    onChange({
      kind,
      ...Object.fromEntries(lists.map(({ name, options }) => [name, options(model, now)[0]?.[0]])),
    });
  }

  function field({ name, label, type, list, placeholder, options }) {
    const update = (value) => onChange({ ...form, [name]: value });
    if (options)
      return html`<${Select} key=${name} label=${label} value=${form[name]} options=${options(model, now)} onChange=${update} />`;
    const property = type === "checkbox" ? "checked" : "value";
    return html`
      <label key=${name}>${label} <input autocomplete="off" ...${{ type, list, placeholder, [property]: form[name] ?? "" }}
        onInput=${(event) => update(event.target[property])} /></label>`;
  }

  function submit(event) {
    event.preventDefault();
    onSubmit();
  }

  return html`
    <form class="what-if-form" onSubmit=${submit}>
      <${Select} label="Event" value=${form.kind} options=${kinds} onChange=${changeKind} />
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
