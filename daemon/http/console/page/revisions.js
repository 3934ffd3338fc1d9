// The revisions: what caused each, what to do, and what it costs against doing nothing.

const TERMS = {
  cancellation: "Uncovered trips",
  seat_shortage_km: "Standing passengers",
  carriage_km: "Carriage km",
  new_shunting: "New shunting",
  changed_shunting: "Changed shunting",
  cancelled_shunting: "Cancelled shunting",
  planned_shunting: "Shunting",
  inventory_deviation: "Units off their targets",
  changed_turning: "New turnings",
  changed_duty: "Changed duties",
  empty_km: "Empty runs",
  yard_overflow: "Full yards",
  missed_maintenance: "Missed maintenance",
  changed_locomotive: "Changed locomotives",
  fleet: "Fleet",
  total: "Total",
};

const causeOf = (report) => (report.news?.length ? report.news.map(sentence) : [report.cost_of_fallback ? "The plan was revised" : "The plan as loaded"]);
const verdictOf = (report) => proofOf({ ...report, searched: report.method !== "none", cost: report.cost.total });

function Costs({ report: { cost, cost_of_fallback: unrepaired } }) {
  const terms = Object.keys(TERMS).filter((term) => cost[term] || unrepaired?.[term] || term === "total");
  return html`
    <table class="costs">
      <thead><tr><th>Cost</th>${unrepaired && html`<th>Doing nothing</th>`}<th>This plan</th></tr></thead>
      <tbody>${terms.map((term) => html`
        <tr><th>${TERMS[term]}</th>${unrepaired && html`<td>${number(unrepaired[term] ?? 0)}</td>`}<td>${number(cost[term] ?? 0)}</td></tr>`)}
      </tbody>
    </table>`;
}

function RevisionDetails({ model, report, uncovered, onSelect }) {
  const { instructions = [], notices = [], causes = [] } = report, link = (id) => ({ trip: model.trips.get(id), onSelect });
  const isPast = (cause) => model.clock !== null && model.trips.get(cause.trip)?.dep < model.clock;
  const reasons = (list) => html`<ul>${list.map((cause) => html`
    <li><${TripLink} ...${link(cause.trip)}>${model.trips.has(cause.trip) ? describe(model, model.trips.get(cause.trip)) : cause.trip}<//><br />
      <${Why} cause=${cause} /></li>`)}</ul>`;
  const [ahead, past] = [causes.filter((cause) => !isPast(cause)), causes.filter(isPast)];
  return html`
    <div class="details">
      ${causeOf(report).length > 1 && html`<ul>${causeOf(report).map((line) => html`<li>${line}</li>`)}</ul>`}
      <dl class="figures">
        <div><dt>Without a ${needed(model.plan)}</dt><dd class=${uncovered ? "alarm" : ""}>${number(uncovered)}</dd></div>
        ${report.cost_of_fallback && html`
          <div><dt>If nobody acts</dt><dd>${number(report.uncovered_in_fallback)}</dd></div>
          <div><dt>Units moved</dt><dd>${number(report.changed_units.length)}</dd></div>`}
      </dl>
      ${report.method !== "none" || report.fallback ? html`<p class="quiet">${verdictOf(report)}, in ${report.seconds.toFixed(2)} s.</p>` : null}
      ${notices.length > 0 && html`<ul class="notices">${notices.map((notice) => html`<li>${sentence(notice.text)}</li>`)}</ul>`}
      ${report.cost_of_fallback && html`<h3>To do</h3>`}
      ${report.cost_of_fallback && !instructions.length && html`<p>Nothing new.</p>`}
      <ol class="instructions">${instructions.map((one) => html`<li><${TripLink} ...${link(one.trip)}>${sentence(one.text)}<//></li>`)}</ol>
      ${ahead.length > 0 && html`<h3>Why trips have no ${needed(model.plan)}</h3>${reasons(ahead)}`}
      ${past.length > 0 && html`<details><summary>${counted(past.length, "earlier trip")} had no ${needed(model.plan)}</summary>${reasons(past)}</details>`}
      ${report.abridged && html`<p class="quiet">These lists are cut short.</p>`}
      <${Costs} report=${report} />
    </div>`;
}

function Revisions({ model, entries, chosen, onChoose, onSelect }) {
  const latest = model.plan.revision ?? 0, open = entries.some((entry) => entry.revision === chosen) ? chosen : latest;
  const unlisted = { revision: latest, clock: model.plan.clock, report: model.plan.report, uncovered: model.uncovered.length };
  const all = entries.at(-1)?.revision === latest ? entries : [...entries, unlisted];
  return html`
    <ol class="revisions">${all.toReversed().map((entry) => {
      const [cause, ...more] = causeOf(entry.report), isOpen = entry.revision === open;
      return html`
        <li key=${entry.revision} class=${isOpen ? "open" : ""}>
          <button aria-expanded=${isOpen} onClick=${() => onChoose(entry.revision === latest ? null : entry.revision)}>
            <span class="quiet">Revision ${entry.revision}${entry.clock && ` · ${model.watch.read(moment(entry.clock))}`}${
              entry.report.instructions?.length ? ` · ${counted(entry.report.instructions.length, "instruction")}` : ""}</span>
            <span>${cause}${more.length > 0 && ", and other news"}</span>
          </button>
          ${isOpen && html`<${RevisionDetails} model=${model} uncovered=${entry.uncovered} onSelect=${onSelect}
            report=${entry.revision === model.revision ? model.report : entry.report} />`}
        </li>`;
    })}</ol>`;
}
