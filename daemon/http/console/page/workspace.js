// The screen for one plan: its views, and beside them its revisions, proposal, what-if and selected trip.
//
// Each view takes these props:
// - `model`, the revision to show, and `now`, its clock or null;
// - `viewport`, the time window that the views share;
// - `selected`, which is null or the `id` of a trip and perhaps a `unit`, and `onSelect({ trip, unit })`;
// - `settings`, such as the filter, line and station, and `updateSettings(changes)`;
// - `actions`, which a report file does not have: all of `daemon`, and `openWhatIf`, `tryWhatIf` and `tryUndo`;
// - `printed`, if it is drawn for paper. It then gets only the model, the clock and the settings.

import { navigate, useAddress, wholeNumber } from "./address.js";
import { Tabs } from "./controls.js";
import { DecisionList } from "./decisions.js";
import { DutyChart } from "./duty-chart.js";
import { html, useEffect, useMemo, useRef, useState } from "./libraries.js";
import { LineChart } from "./line-chart.js";
import { buildModel, buildPreviewModel, clockOf } from "./model.js";
import { OrdersView, StationLinks } from "./orders-view.js";
import { usePrinting } from "./printing.js";
import { ProposalBanner, ProposalPanel, ProposalPreviewBanner, useProposalPreview } from "./proposal.js";
import { ReplayBar } from "./replay.js";
import { RevisionList } from "./revisions.js";
import { SituationMenus } from "./situation-menus.js";
import { StationView } from "./station-view.js";
import { TripCard } from "./trip-card.js";
import { lineOf } from "./trips.js";
import { useWhatIf, WhatIfBanner, WhatIfPanel } from "./what-if.js";

const ORDERS_VIEW = { key: "orders", title: "Orders", View: OrdersView };
const DUTY_VIEW = { key: "duties", title: "Duties", View: DutyChart };
const FREIGHT_VIEWS = [ORDERS_VIEW, DUTY_VIEW];
const PASSENGER_VIEWS = [
  ...FREIGHT_VIEWS,
  { key: "line", title: "Line", View: LineChart },
  { key: "station", title: "Station", View: StationView },
];
const CONSOLE_PANELS = { revisions: "Revisions", decisions: "Decisions", whatIf: "What if" };
const REPORT_PANELS = { revisions: "Revision" };
/** On a screen this narrow the panel lies below the view, and a chart is of less use than the orders. */
const IS_NARROW = matchMedia("(width < 800px)");
const FIRST_VIEW = IS_NARROW.matches ? ORDERS_VIEW : DUTY_VIEW;

/** Returns the views' settings and the function that changes them. The station and the horizon are in the address. */
function useSettings({ station, minutes }) {
  const [settings, setSettings] = useState({});

  function updateSettings({ station: newStation, ...changes }) {
    if (newStation !== undefined) navigate({ station: newStation });
    setSettings((previous) => ({ ...previous, ...changes }));
  }

  return [{ ...settings, station: station || null, minutes: wholeNumber(minutes) }, updateSettings];
}

/**
 * Shows a plan with its journal's `entries`, under the header that `renderHeader(menus, now)` returns.
 *
 * `daemon` is what live-plan.js offers to reach the daemon. A report file has none.
 */
export function Workspace({ plan, entries, daemon, renderHeader }) {
  const { parameters } = useAddress();
  const [settings, updateSettings] = useSettings(parameters);
  const [chosenPanel, setPanel] = useState("revisions");
  const [selected, setSelected] = useState(null);
  const viewport = useRef({}).current;
  const panelRef = useRef();

  const wallClock = daemon?.wallClock ?? null;
  const modelInForce = useMemo(() => buildModel(plan, entries), [plan, entries]);
  const nowInForce = clockOf(modelInForce, wallClock);
  const whatIf = useWhatIf(modelInForce, nowInForce, daemon);
  const preview = useProposalPreview(modelInForce, daemon);
  const outlook = whatIf.outlook ?? preview.outlook;
  const previewModel = useMemo(() => outlook && buildPreviewModel(outlook, modelInForce, entries), [outlook]);
  const replayedRevision = daemon ? wholeNumber(parameters.revision) : null;
  const replayedModel = useMemo(
    () => (replayedRevision === null ? modelInForce : buildModel(plan, entries, replayedRevision)),
    [modelInForce, replayedRevision],
  );
  const model = previewModel ?? replayedModel;
  const now = clockOf(model, wallClock);
  const views = model.isFreight ? FREIGHT_VIEWS : PASSENGER_VIEWS;
  const view = views.find(({ key }) => key === parameters.view) ?? FIRST_VIEW;
  const hasProposal = Boolean(daemon && modelInForce.proposal);
  const panels = daemon ? { ...(hasProposal && { proposal: "⚠ Proposal" }), ...CONSOLE_PANELS } : REPORT_PANELS;
  const panel = chosenPanel in panels ? chosenPanel : "revisions";

  function onSelect(hit) {
    setSelected(hit ? { id: hit.trip.id, unit: hit.unit } : null);
    if (hit) updateSettings({ line: lineOf(hit.trip) });
  }

  function showPanel(key) {
    setPanel(key);
    setSelected(null);
    setTimeout(() => {
      panelRef.current.scrollTop = 0;
      if (IS_NARROW.matches) panelRef.current.parentElement.scrollIntoView();
    });
  }

  function replay(revision) {
    if (revision !== null) leavePreviews();
    navigate({ revision }, { replace: replayedRevision !== null });
  }

  function leavePreviews() {
    whatIf.discard();
    preview.look(null);
  }

  function openWhatIf(form) {
    leavePreviews();
    whatIf.setForm(form);
    showPanel("whatIf");
    setTimeout(() => document.querySelector(".what-if-form input")?.focus());
  }

  function tryWhatIf(form) {
    leavePreviews();
    whatIf.setForm(form);
    whatIf.tryForm(form);
    showPanel("whatIf");
  }

  function lookAt(choice) {
    whatIf.discard();
    preview.look(choice);
  }

  function onApplied() {
    whatIf.reset();
    navigate({ revision: null }, { replace: true });
    setPanel("revisions");
  }

  const tryUndo = ({ revision }) => tryWhatIf({ kind: "undo", decision: String(revision) });
  const actions = daemon && { ...daemon, openWhatIf, tryWhatIf, tryUndo };

  // A new proposal opens its panel, unless the dispatcher is at work in another.
  useEffect(() => {
    if (hasProposal && panel === "revisions" && replayedRevision === null) setPanel("proposal");
  }, [hasProposal]);
  useEffect(() => {
    if (replayedRevision === null) panelRef.current.scrollTop = 0;
  }, [replayedRevision, panel]);
  usePrinting({ views: view === ORDERS_VIEW ? [view] : views, model, now, settings });

  function modeBanner() {
    if (whatIf.outlook) {
      const isErrorHidden = whatIf.error && panel !== "whatIf";
      return html`
        <${WhatIfBanner} model=${modelInForce} ...${{ whatIf, actions, onApplied }} />
        ${isErrorHidden && html`<div class="banner stale" role="alert">${whatIf.error}</div>`}`;
    }
    if (preview.outlook) return html`<${ProposalPreviewBanner} model=${modelInForce} ...${{ preview, actions }} />`;
    if (replayedRevision === null) return null;
    return html`
      <${ReplayBar} model=${model} index=${daemon.revisionIndex ?? []} revision=${replayedRevision}
        latest=${modelInForce.revision} isLoading=${daemon.isLoadingPast} onChoose=${replay} />`;
  }

  const inForce = { model: modelInForce, now: nowInForce, actions, onSelect };
  const panelContents = {
    proposal: () => html`
      <${ProposalPanel} ...${inForce} preview=${preview} onLook=${lookAt}
        previewModel=${whatIf.outlook ? null : previewModel} />`,
    revisions: () => html`
      <${RevisionList} model=${replayedModel} now=${nowInForce} chosenRevision=${replayedRevision}
        onChoose=${replay} ...${{ entries, onSelect }} />`,
    decisions: () => html`<${DecisionList} ...${inForce} />`,
    whatIf: () =>
      html`<${WhatIfPanel} ...${inForce} whatIf=${whatIf} previewModel=${whatIf.outlook && previewModel} />`,
  };
  const menus = html`<${SituationMenus} ...${inForce} rejections=${daemon?.rejections ?? []} />`;
  const viewTabs = Object.fromEntries(views.map(({ key, title }) => [key, title]));
  const replayButton = html`<button onClick=${() => replay(modelInForce.revision)}>Replay</button>`;
  return html`
    ${renderHeader(menus, nowInForce)}
    ${hasProposal && html`<${ProposalBanner} ...${inForce} onOpen=${() => showPanel("proposal")} />`}
    ${modeBanner()}
    <div class=${`workspace with-${panel}`} data-revision=${modelInForce.revision}
      onKeyDown=${({ key }) => key === "Escape" && onSelect(null)}>
      <main>
        ${!model.isPast && html`<${StationLinks} ...${{ model, now }} chosenStation=${view === ORDERS_VIEW && settings.station} />`}
        <div class="bar">
          <${Tabs} label="View" tabs=${viewTabs} current=${view.key} onChange=${(key) => navigate({ view: key })} />
          <span class="quiet zone">Times in ${model.timeFormat.zone}</span>
        </div>
        <div class=${`view ${view.key}`} role="tabpanel">
          <${view.View} ...${{ model, now, viewport, selected, onSelect, settings, updateSettings, actions }} />
        </div>
      </main>
      <aside>
        <div class="bar">
          <${Tabs} label="Panel" tabs=${panels} current=${panel} onChange=${setPanel} />
          ${daemon && panel === "revisions" && replayedRevision === null && replayButton}
        </div>
        <div class="panel" ref=${panelRef} role="tabpanel" tabindex="0">${panelContents[panel]()}</div>
        <div class="selection" aria-live="polite">
          ${selected && html`<${TripCard} id=${selected.id} ...${{ model, now, actions, onSelect }} />`}
        </div>
      </aside>
    </div>`;
}
