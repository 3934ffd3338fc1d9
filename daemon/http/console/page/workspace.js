// The screen for one plan: its views, and beside them its revisions, the what-if and the selected trip.
//
// Each view takes these props:
// - `model`, the revision to show, and `now`, its clock or null;
// - `viewport`, the time window that the views share;
// - `selected`, which is null or the `id` of a trip and perhaps a `unit`, and `onSelect({ trip, unit })`;
// - `settings`, such as the filter, line and station, and `updateSettings(changes)`;
// - `printed`, if it is drawn for paper. It then gets only the model, the clock and the settings.

import { Tabs } from "./controls.js";
import { DutyChart } from "./duty-chart.js";
import { html, useEffect, useMemo, useRef, useState } from "./libraries.js";
import { LineChart } from "./line-chart.js";
import { buildModel } from "./model.js";
import { usePrinting } from "./printing.js";
import { RevisionList } from "./revisions.js";
import { StationView } from "./station-view.js";
import { TripCard } from "./trip-card.js";
import { lineOf } from "./trips.js";
import { useWhatIf, WhatIfBanner, WhatIfPanel } from "./what-if.js";

const DUTY_VIEW = { key: "duties", title: "Duties", View: DutyChart };
const FREIGHT_VIEWS = [DUTY_VIEW];
const PASSENGER_VIEWS = [
  DUTY_VIEW,
  { key: "line", title: "Line", View: LineChart },
  { key: "station", title: "Station", View: StationView },
];
const CONSOLE_PANELS = { revisions: "Revisions", whatIf: "What if" };
const REPORT_PANELS = { revisions: "Revision" };

/** Returns the time to show as now: the plan's clock, or a later wall clock if the daemon follows that. */
function clockOf(model, wallClock) {
  if (wallClock === null || model.isPast) return model.clock;
  return Math.max(wallClock, model.clock ?? 0);
}

function buildOutlookModel(outlook, entries) {
  const earlierEntries = entries.filter((entry) => entry.revision <= outlook.based_on);
  return buildModel(outlook.plan, [...earlierEntries, outlook.entry]);
}

/** Shows a plan with its journal's `entries`. `post(route, body)` reaches the daemon; a report file has none. */
export function Workspace({ plan, entries, wallClock = null, post, canPublish }) {
  const [viewKey, setViewKey] = useState(DUTY_VIEW.key);
  const [panel, setPanel] = useState("revisions");
  const [settings, setSettings] = useState({});
  const [selected, setSelected] = useState(null);
  const [chosenRevision, setChosenRevision] = useState(null);
  const viewport = useRef({}).current;
  const panelRef = useRef();

  const modelInForce = useMemo(() => buildModel(plan, entries), [plan, entries]);
  const whatIf = useWhatIf(modelInForce, clockOf(modelInForce, wallClock), post);
  const { outlook } = whatIf;
  const outlookModel = useMemo(() => outlook && buildOutlookModel(outlook, entries), [outlook]);
  const chosenModel = useMemo(
    () => (chosenRevision === null ? modelInForce : buildModel(plan, entries, chosenRevision)),
    [modelInForce, chosenRevision],
  );
  const model = outlookModel ?? chosenModel;
  const now = clockOf(model, wallClock);
  const views = model.isFreight ? FREIGHT_VIEWS : PASSENGER_VIEWS;

  const updateSettings = (changes) => setSettings((previous) => ({ ...previous, ...changes }));

  function onSelect(hit) {
    setSelected(hit ? { id: hit.trip.id, unit: hit.unit } : null);
    if (hit) updateSettings({ line: lineOf(hit.trip) });
  }

  function onKeyDown(event) {
    if (event.key === "Escape") onSelect(null);
  }

  function openWhatIf(form) {
    whatIf.updateForm(form);
    setPanel("whatIf");
    setTimeout(() => document.querySelector(".what-if-form input")?.focus());
  }

  useEffect(() => {
    if (!whatIf.isApplied) return;
    setChosenRevision(null);
    setPanel("revisions");
  }, [whatIf.isApplied]);
  useEffect(() => {
    if (chosenRevision === null && panel === "revisions") panelRef.current.scrollTop = 0;
  }, [chosenRevision, panel]);
  usePrinting({ views, model, now, settings, isWhatIf: Boolean(outlook) });

  function banners() {
    if (outlook) {
      const isErrorHidden = whatIf.error && panel !== "whatIf";
      return html`
        <${WhatIfBanner} model=${modelInForce} whatIf=${whatIf} canPublish=${canPublish} />
        ${isErrorHidden && html`<div class="banner stale" role="alert">${whatIf.error}</div>`}`;
    }
    if (chosenRevision === null) return null;
    const onClose = () => setChosenRevision(null);
    return html`<${PastRevisionBanner} revision=${chosenRevision} isDrawn=${model.isPast} onClose=${onClose} />`;
  }

  const { View } = views.find(({ key }) => key === viewKey) ?? DUTY_VIEW;
  const viewTabs = Object.fromEntries(views.map(({ key, title }) => [key, title]));
  const whatIfPanel = html`<${WhatIfPanel} model=${modelInForce} ...${{ outlookModel, whatIf, onSelect }} />`;
  const revisionList = html`
    <${RevisionList} model=${chosenModel} onChoose=${setChosenRevision}
      ...${{ entries, chosenRevision, onSelect }} />`;
  const tripCard = html`
    <${TripCard} id=${selected?.id} onWhatIf=${post && openWhatIf} ...${{ model, now, onSelect }} />`;
  return html`
    ${banners()}
    <div class="workspace" onKeyDown=${onKeyDown}>
      <main>
        <div class="bar">
          <${Tabs} label="View" tabs=${viewTabs} current=${viewKey} onChange=${setViewKey} />
          <span class="quiet">Times in ${model.timeFormat.zone}</span>
        </div>
        <div class=${`view ${viewKey}`} role="tabpanel">
          <${View} ...${{ model, now, viewport, selected, onSelect, settings, updateSettings }} />
        </div>
      </main>
      <aside>
        <div class="bar">
          <${Tabs} label="Panel" tabs=${post ? CONSOLE_PANELS : REPORT_PANELS}
            current=${panel} onChange=${setPanel} />
        </div>
        <div class="panel" ref=${panelRef} role="tabpanel" tabindex="0">
          ${panel === "whatIf" ? whatIfPanel : revisionList}
        </div>
        <div class="selection" aria-live="polite">${selected && tripCard}</div>
      </aside>
    </div>`;
}

function PastRevisionBanner({ revision, isDrawn, onClose }) {
  const text = isDrawn
    ? `The charts show revision ${revision}, and not the plan in force.`
    : `Revision ${revision} can no longer be drawn, so the charts show the plan in force.`;
  return html`
    <div class="banner" role="status">
      <span>${text}</span>
      <button onClick=${onClose}>Back to the latest</button>
    </div>`;
}
