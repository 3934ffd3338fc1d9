// Asks what would come of an event, and publishes it if the dispatcher says so.

const QUESTIONS = { cancel: "Cancel a train", block: "Block a section", withdraw: "Withdraw a unit", pin: "Pin a composition" };
const ANSWER_SECONDS = 20;

/** One of `items` by its id, or else by a name in any letter case. */
function named(items, text, noun) {
  const found = items.get(text) ?? [...items.values()].find((item) => [item.id, item.name ?? item.id].some((name) => folded(name) === folded(text)));
  if (!found) throw new Error(text.trim() ? `There is no ${noun} “${text}”. Choose one from the list.` : `Name a ${noun}.`);
  return found.id;
}

/** The trip and the rest of its train. Of a train, the trips that have yet to leave. */
function tripsCalled(model, now, text) {
  const first = model.trips.get(text.trim()), wanted = folded(text);
  const trips = first ? [first] : model.order.filter((trip) => isCalled(trip, wanted) && trip.dep >= (now ?? 0));
  for (const trip of first ? trips : []) {
    const link = model.onward.get(trip.id)?.find((one) => !one.turning && one.arriving.length === 1);
    trips.push(...(link?.departing ?? []).map((id) => model.trips.get(id)).filter((next) => next.train === first.train));
  }
  if (!trips.length) throw new Error(wanted ? `No train “${text}” is still to leave. Give its number, or click it in a chart.` : "Name a train, or click it in a chart.");
  return trips;
}

function proposalOf(model, now, { kind, trip = "", unit = "", units = "", one = "", other = "", from = "", until = "" }) {
  const time = (text, earliest) => {
    const found = model.watch.next(text, earliest);
    if (found === null) throw new Error(`Write the time like 14:30${text ? `, not “${text}”` : ""}.`);
    return found;
  };
  const iso = (moment) => new Date(moment).toISOString(), start = now ?? model.span[0];
  // A start a little in the past is today's, and not tomorrow's.
  const since = () => (from.trim() ? time(from, now === null ? start - 2 * HOUR : start - 3 * HOUR) : start);
  if (kind === "cancel") return { type: "timetable.changed", data: { cancel: tripsCalled(model, now, trip).map(({ id }) => id) } };
  if (kind === "withdraw") return { type: "unit.withdrawn", data: { unit: named(model.units, unit, "unit"), ...(from.trim() && { at: iso(since()) }) } };
  if (kind === "pin") {
    const names = model.units.has(units.trim()) ? [units] : units.split(/[+,]/.test(units) ? /[+,]/ : /\s+/).filter((name) => name.trim());
    const train = (names.length ? names : [""]).map((name) => named(model.units, name.trim(), "unit"));
    return { type: "trip.pinned", data: { trip: tripsCalled(model, now, trip)[0].id, units: train } };
  }
  const passed = new Map(model.order.flatMap(stopsOf).map((id) => [id, model.stations.get(id) ?? { id }]));
  const between = [one, other].map((name) => named(passed, name, "station"));
  return { type: "section.blocked", data: { id: `console-${newId().slice(0, 8)}`, between, from: iso(since()), until: iso(time(until, since() + MINUTE)) } };
}

const newId = () => [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(16).padStart(8, "0")).join("");

/** `trial` is null, or has the `proposal` and then its `outlook`, and once it has been applied `sent`. */
function useWhatIf(model, now, server) {
  const [question, setQuestion] = useState({ kind: "cancel" }), [trial, setTrial] = useState(null), [error, setError] = useState("");
  const [isBusy, setBusy] = useState(false), turn = useRef(0);
  const attempt = async (work) => {
    const mine = ++turn.current;
    setBusy(true);
    setError("");
    const [next, failure] = await work().then((done) => [done, ""], (caught) => [undefined, sentence(caught.message)]);
    if (mine !== turn.current) return;
    if (next !== undefined) setTrial(next);
    setError(failure);
    setBusy(false);
  };
  const look = (proposalOf) => attempt(async () => {
    const proposal = proposalOf();
    return { proposal, outlook: await server.post("what-if", proposal) };
  });
  const discard = () => attempt(async () => null);
  const isApplied = trial?.sent && model.plan.applied?.["omloop-console"]?.includes(trial.proposal.id);
  return {
    question, trial, error, isBusy, isApplied, discard,
    ask: (changes) => setQuestion({ ...question, ...changes }),
    tryIt: () => look(() => ({ ...proposalOf(model, now, question), id: newId() })),
    tryAgain: () => look(() => trial.proposal),
    // The daemon refuses it if the plan has moved on further than the dispatcher has been warned of.
    apply: () => attempt(async () => {
      await server.post("events", { ...trial.proposal, based_on: Math.max(model.plan.revision ?? 0, trial.outlook.based_on) });
      return { proposal: trial.proposal, sent: Date.now() };
    }),
  };
}

function Question({ model, whatIf: { question, ask, tryIt, isBusy } }) {
  const field = (name, label, more) => html`
    <label>${label} <input value=${question[name] ?? ""} autocomplete="off" onInput=${(event) => ask({ [name]: event.target.value })} ...${more} /></label>`;
  const lists = useMemo(() => Object.entries({
    units: [...model.units.keys()],
    stations: [...new Set(model.order.flatMap(stopsOf))].map(model.name),
  }).map(([id, names]) => html`<datalist id=${id}>${names.sort(byName).map((name) => html`<option value=${name} />`)}</datalist>`), [model]);
  const from = field("from", "From", { placeholder: "now" }), train = field("trip", "Train or trip");
  const fields = {
    cancel: [train],
    block: [field("one", "Between", { list: "stations" }), field("other", "And", { list: "stations" }), from, field("until", "Until", { placeholder: "14:30" })],
    withdraw: [field("unit", "Unit", { list: "units" }), from],
    pin: [train, field("units", "Units, front to rear", { placeholder: "with + between them" })],
  };
  return html`
    <form class="question" onSubmit=${(event) => { event.preventDefault(); tryIt(); }}>
      <${Choice} label="Event" value=${question.kind} options=${Object.entries(QUESTIONS)} onChange=${(kind) => ask({ kind })} />
      ${fields[question.kind]}
      <button class="main" disabled=${isBusy}>${isBusy ? "Working it out…" : "Try it"}</button>
      ${lists}
    </form>`;
}

function WhatIf({ model, shown, whatIf, onSelect }) {
  const { trial, error, isApplied } = whatIf;
  return html`
    <${Question} model=${model} whatIf=${whatIf} />
    ${error && html`<p class="error" role="alert">${error}</p>`}
    ${!trial && html`<p class="quiet note">Nothing changes until you apply it.</p>`}
    ${trial?.sent && html`<p class="note" role="status">${isApplied ? "Applied. It is under Revisions."
      : Date.now() - trial.sent < 1000 * ANSWER_SECONDS ? "Sent. Waiting for the revision…"
      : "It is in the log, but no revision names it yet. It may be in a queue or rejected: omloop tail --last 5 says which."}</p>`}
    ${trial?.outlook && html`<${RevisionDetails} model=${shown} report=${shown.report} uncovered=${shown.uncovered.length} onSelect=${onSelect} />`}`;
}

function TrialBanner({ model, whatIf: { trial: { outlook }, apply, tryAgain, discard, isBusy }, writes }) {
  const hasMoved = (model.plan.revision ?? 0) > outlook.based_on;
  return html`
    <div class="banner trial" role="status">
      <span><b>What if:</b> ${outlook.entry.report.news[0]}. This is not the plan in force.
        ${hasMoved && html` <b>⚠ The plan has moved on from revision ${outlook.based_on} to ${model.plan.revision}, so the result may differ.</b>`}
        ${!writes && " To apply it, start the daemon with --http-write."}</span>
      ${hasMoved && html`<button onClick=${tryAgain} disabled=${isBusy}>Try again</button>`}
      <button class="main" onClick=${apply} disabled=${isBusy || !writes}>${hasMoved ? "Apply anyway" : "Apply"}</button>
      <button onClick=${discard}>Discard</button>
    </div>`;
}
