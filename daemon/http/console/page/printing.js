// Prints a revision. Paper cannot scroll, so the views are drawn whole just for it.

import { html, render, useEffect } from "./libraries.js";
import { headlinesOf, RevisionDetails } from "./revisions.js";

/** Fills the element `#printed` with the revision and its `views` for as long as the browser prints. */
export function usePrinting(props) {
  useEffect(() => {
    const container = document.getElementById("printed");
    const fill = () => render(html`<${Printout} ...${props} />`, container);
    const clear = () => render(null, container);
    addEventListener("beforeprint", fill);
    addEventListener("afterprint", clear);
    return () => {
      removeEventListener("beforeprint", fill);
      removeEventListener("afterprint", clear);
    };
  });
}

function Printout({ views, model, now, settings, isWhatIf }) {
  const { plan, revision, report, timeFormat } = model;
  const sheet = ({ View }) =>
    html`<section class="sheet"><${View} ...${{ model, now, settings }} printed /></section>`;
  return html`
    <h1>${plan.network} on ${plan.day}, revision ${revision}. Times in ${timeFormat.zone}</h1>
    ${isWhatIf && html`<p><b>A what-if, and not the plan in force.</b></p>`}
    <h2>${headlinesOf(report)[0]}</h2>
    <${RevisionDetails} model=${model} report=${report} uncoveredCount=${model.uncoveredTrips.length} />
    ${views.map(sheet)}`;
}
