// Prints a revision. Paper cannot scroll, so the views are drawn whole just for it.

import { html, render, useLayoutEffect } from "./libraries.js";
import { headlinesOf, RevisionDetails } from "./revisions.js";

/** Fills the element `#printed` with the revision and its `views` for as long as the browser prints. */
export function usePrinting(props) {
  useLayoutEffect(() => {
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

/** With one view, that is all. Otherwise the revision's report comes first, and then a sheet for each view. */
function Printout({ views, model, now, settings }) {
  const { plan, revision, report, timeFormat } = model;
  const printed = ({ View }) => html`<${View} ...${{ model, now, settings }} printed />`;
  const heading = html`
    <h1>${plan.network} on ${plan.day}, revision ${revision}. Times in ${timeFormat.zone}</h1>
    ${model.isPreview && html`<p><b>A what-if, and not the plan in force.</b></p>`}`;
  if (views.length === 1) return html`<section class="single-sheet">${heading}${printed(views[0])}</section>`;
  return html`
    ${heading}
    <h2>${headlinesOf(report)[0]}</h2>
    <${RevisionDetails} model=${model} report=${report} uncoveredCount=${model.uncoveredTrips.length} printed />
    ${views.map((view) => html`<section class="sheet">${printed(view)}</section>`)}`;
}
