// Each network at a glance.

const pathOf = ({ network, day }) => `${encodeURIComponent(network)}/${day}`;

function NetworkCard({ summary }) {
  const watch = new Watch(summary.timezone, summary.clock, summary.freight), { uncovered, uncovered_ahead: ahead, blockages } = summary;
  return html`
    <li class="card">
      <h2><a href=${`#/${pathOf(summary)}`}>${summary.network}</a> <span class="quiet">${summary.day}</span></h2>
      <dl class="figures">
        <div><dt>Still to leave without a ${needed(summary)}</dt><dd class=${ahead ? "alarm" : ""}>${ahead ? "⚠ " : ""}${number(ahead)}</dd></div>
        <div><dt>In the whole day</dt><dd>${number(uncovered)}</dd></div>
        <div><dt>Open blockages</dt><dd>${blockages.length}</dd></div>
      </dl>
      <ul>${blockages.map(({ between, until }) => html`<li>${between.join(" to ")}, until ${watch.read(moment(until))}</li>`)}</ul>
      <p><b>Revision ${summary.revision}</b>${summary.clock && ` at ${watch.read(moment(summary.clock))}`} · ${summary.optimal && "✓ "}${proofOf(summary)}</p>
      ${summary.news.length > 0 && html`<p>${sentence(summary.news[0])}</p>`}
      <p class="quiet">${counted(summary.trips, "trip")} · ${counted(summary.units, "unit")} · times in ${watch.zone}</p>
    </li>`;
}

function Overview({ networks }) {
  if (!networks.length) {
    return html`<main class="page"><h1>No plan is loaded</h1>
      <p>Send one with <code>omloop publish plan.json</code>, and it appears here. To see a simulated day, run <code>omloop demo --serve</code>.</p></main>`;
  }
  return html`<main class="page"><h1>Networks</h1>
    <ul class="cards">${networks.map((summary) => html`<${NetworkCard} key=${pathOf(summary)} summary=${summary} />`)}</ul></main>`;
}
