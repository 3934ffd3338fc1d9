// The entry module: it shows the report that the page holds, or else the live console.

import { Console } from "./console.js";
import { Header } from "./controls.js";
import { html, render, useErrorBoundary, useMemo } from "./libraries.js";
import { revisionOf } from "./model.js";
import { describeReportOptimality } from "./optimality.js";
import { EMBEDDED_REPORT } from "./page-data.js";
import { joinFacts } from "./words.js";
import { Workspace } from "./workspace.js";

function Report({ plan, entries }) {
  // A plan file that was never rescheduled has no report of its own.
  const planWithReport = useMemo(() => ({ ...plan, report: plan.report ?? entries[0].report }), []);
  const renderHeader = (menus) => html`
    <${Header}>
      <h1>${plan.network} <span class="quiet">${plan.day}</span></h1>
      <span>${joinFacts(`Revision ${revisionOf(plan)}`, describeReportOptimality(planWithReport.report))}</span>
      ${menus}
      <button class="print" onClick=${() => print()}>Print</button>
    <//>`;
  return html`<${Workspace} plan=${planWithReport} ...${{ entries, renderHeader }} />`;
}

function App() {
  const [error] = useErrorBoundary((caught) => console.error(caught));
  if (error) {
    return html`
      <main class="page">
        <h1>The page has failed</h1>
        <p>Reload it. If that does not help, report this: ${String(error)}</p>
      </main>`;
  }
  return EMBEDDED_REPORT ? html`<${Report} ...${EMBEDDED_REPORT} />` : html`<${Console} />`;
}

render(html`<${App} />`, document.getElementById("app"));
