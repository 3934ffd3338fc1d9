// One plan: the three views, and beside them its revisions and the what-if. A report has no `server`.

const VIEWS = { duties: ["Duties", DutyChart], line: ["Line", LineChart], station: ["Station", StationView] };
const viewsOf = ({ plan }) => (plan.freight ? { duties: VIEWS.duties } : VIEWS);

function Tabs({ label, tabs, current, onChange }) {
  const keys = Object.keys(tabs);
  const onKey = (event) => {
    const step = { ArrowLeft: keys.length - 1, ArrowRight: 1 }[event.key], next = (keys.indexOf(current) + step) % keys.length;
    if (!step) return;
    onChange(keys[next]);
    event.currentTarget.children[next].focus();
  };
  return html`
    <div class="tabs" role="tablist" aria-label=${label} onKeyDown=${onKey}>${keys.map((key) => html`
      <button role="tab" aria-selected=${key === current} tabindex=${key === current ? 0 : -1} onClick=${() => onChange(key)}>${tabs[key]}</button>`)}
    </div>`;
}

const headline = ({ plan, revision, watch }) => `${plan.network} on ${plan.day}, revision ${revision}. Times in ${watch.zone}`;

function Printed(props) {
  const { model } = props;
  return html`
    <h1>${headline(model)}</h1>
    ${props.isTrial && html`<p><b>A what-if, and not the plan in force.</b></p>`}
    <h2>${causeOf(model.report)[0]}</h2>
    <${RevisionDetails} model=${model} report=${model.report} uncovered=${model.uncovered.length} />
    ${Object.values(viewsOf(model)).map(([, View]) => html`<section class="sheet"><${View} ...${props} printed /></section>`)}`;
}

/** Paper cannot scroll, so the views are drawn whole just for it. */
function usePrinting(props) {
  useEffect(() => {
    const paper = document.getElementById("printed");
    const fill = () => render(html`<${Printed} ...${props} />`, paper), clear = () => render(null, paper);
    addEventListener("beforeprint", fill);
    addEventListener("afterprint", clear);
    return () => {
      removeEventListener("beforeprint", fill);
      removeEventListener("afterprint", clear);
    };
  });
}

function Workspace({ plan, entries, wall = null, server, writes }) {
  const [tab, setTab] = useState("duties"), [side, setSide] = useState("revisions"), [choices, setChoices] = useState({});
  const [selected, setSelected] = useState(null), [chosen, setChosen] = useState(null), view = useRef({}).current, panel = useRef();
  const inForce = useMemo(() => modelOf(plan, entries, null), [plan, entries]);
  const clockOf = (model) => (wall === null || model.isPast ? model.clock : Math.max(wall, model.clock ?? 0));
  const whatIf = useWhatIf(inForce, clockOf(inForce), server), outlook = whatIf.trial?.outlook;
  const trial = useMemo(
    () => outlook && modelOf(outlook.plan, [...entries.filter((entry) => entry.revision <= outlook.based_on), outlook.entry], null),
    [outlook]);
  const earlier = useMemo(() => chosen !== null && modelOf(plan, entries, chosen), [plan, entries, chosen]);
  const model = trial || earlier || inForce, now = clockOf(model);
  const choose = (changes) => setChoices((old) => ({ ...old, ...changes }));
  const onSelect = (found) => {
    setSelected(found ? { id: found.trip.id, unit: found.unit } : null);
    if (found) choose({ line: lineOf(found.trip) });
  };
  const onAsk = (question) => {
    whatIf.ask(question);
    setSide("whatIf");
    setTimeout(() => document.querySelector(".question input")?.focus());
  };
  useEffect(() => {
    if (!whatIf.isApplied) return;
    setChosen(null);
    setSide("revisions");
  }, [whatIf.isApplied]);
  useEffect(() => {
    if (chosen === null && side === "revisions") panel.current.scrollTop = 0;
  }, [chosen, side]);
  usePrinting({ model, now, choices, isTrial: Boolean(trial) });

  const views = Object.fromEntries(Object.entries(viewsOf(model)).map(([key, [name]]) => [key, name]));
  return html`
    ${outlook && html`<${TrialBanner} model=${inForce} whatIf=${whatIf} writes=${writes} />`}
    ${outlook && whatIf.error && side !== "whatIf" && html`<div class="banner stale" role="alert">${whatIf.error}</div>`}
    ${!outlook && earlier && html`
      <div class="banner" role="status">
        <span>${model.isPast ? `The charts show revision ${chosen}, and not the plan in force.` : `Revision ${chosen} can no longer be drawn, so the charts show the plan in force.`}</span>
        <button onClick=${() => setChosen(null)}>Back to the latest</button>
      </div>`}
    <div class="workspace" onKeyDown=${(event) => event.key === "Escape" && onSelect(null)}>
      <main>
        <div class="bar">
          <${Tabs} label="View" tabs=${views} current=${tab} onChange=${setTab} />
          <span class="quiet">Times in ${model.watch.zone}</span>
        </div>
        <div class=${`view ${tab}`} role="tabpanel">
          <${(viewsOf(model)[tab] ?? VIEWS.duties)[1]} ...${{ model, now, view, selected, onSelect, choices, choose }} />
        </div>
      </main>
      <aside>
        <div class="bar">
          <${Tabs} label="Panel" tabs=${server ? { revisions: "Revisions", whatIf: "What if" } : { revisions: "Revision" }} current=${side} onChange=${setSide} />
        </div>
        <div class="panel" ref=${panel} role="tabpanel" tabindex="0">
          ${side === "whatIf" ? html`<${WhatIf} model=${inForce} shown=${model} whatIf=${whatIf} onSelect=${onSelect} />`
            : html`<${Revisions} model=${earlier || inForce} entries=${entries} chosen=${chosen} onChoose=${setChosen} onSelect=${onSelect} />`}
        </div>
        <div class="chosen" aria-live="polite">
          ${selected && html`<${TripCard} model=${model} now=${now} id=${selected.id} onSelect=${onSelect} onAsk=${server && onAsk} />`}
        </div>
      </aside>
    </div>`;
}
