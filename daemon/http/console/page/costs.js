// A revision's cost, term by term, beside that of a baseline.

import { distinct } from "./collections.js";
import { html } from "./libraries.js";
import { COST_LABELS } from "./page-data.js";
import { capitalize, formatNumber } from "./words.js";

/**
 * Returns what to compare a revision with, or null for a plan as it was loaded.
 *
 * That is one greedy pass. Reports of freight, of failed searches and of earlier releases have none, and are
 * compared with the fallback plan, in which nothing is repaired.
 */
export function baselineOf(report) {
  if (report.cost_of_greedy) {
    return {
      cost: report.cost_of_greedy,
      uncovered: report.uncovered_in_greedy,
      uncoveredLabel: "If fixed trip by trip",
      costLabel: "Trip by trip",
      explanation: "Trip by trip: each keeps its train or takes the best one at hand, without looking ahead.",
    };
  }
  if (report.cost_of_fallback) {
    return {
      cost: report.cost_of_fallback,
      uncovered: report.uncovered_in_fallback,
      uncoveredLabel: "If nobody acts",
      costLabel: "Doing nothing",
    };
  }
  return null;
}

/** Returns the terms to list: the labelled ones that cost anything, and then every term that has no label. */
function termsToList(costs) {
  const labelled = [...COST_LABELS.keys()].filter((term) => costs.some((cost) => cost[term]));
  const unlabelled = distinct(costs.flatMap(Object.keys)).filter(
    (term) => !COST_LABELS.has(term) && term !== "total",
  );
  return [...labelled, ...unlabelled];
}

const labelOf = (term) => COST_LABELS.get(term) ?? capitalize(term.replaceAll("_", " "));

/** Shows the terms of a cost and their total, with a column for the baseline if there is one. */
export function CostTable({ cost, baseline }) {
  const columns = baseline ? [baseline.cost, cost] : [cost];
  const row = (term) => html`
    <tr>
      <th>${labelOf(term)}</th>
      ${columns.map((column) => html`<td>${formatNumber(column[term] ?? 0)}</td>`)}
    </tr>`;
  return html`
    <table class="costs">
      ${baseline?.explanation && html`<caption class="quiet">${baseline.explanation}</caption>`}
      <thead><tr><th>Cost</th>${baseline && html`<th>${baseline.costLabel}</th>`}<th>This plan</th></tr></thead>
      <tbody>${termsToList(columns).map(row)}${row("total")}</tbody>
    </table>`;
}
