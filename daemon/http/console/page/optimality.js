// Says how close a plan is known to be to the best possible one.

const NOT_PROVED = "Not proved optimal";
/** A wider gap tells a dispatcher nothing, so it is not given. */
const MAX_GAP_PERCENT = 100;

/** Describes the outcome of the search, given a plan's summary. It is empty if a revision needed none. */
export function describeOptimality({ searched, fallback, optimal, bound, cost, news }) {
  if (fallback) return "The search failed";
  if (!searched) return news?.length ? "" : "As loaded";
  if (optimal) return "Proved optimal";
  if (!(bound > 0)) return NOT_PROVED;
  // The best plan costs at least the bound. Dividing by that and rounding up keeps the claim true.
  const tenthsOfPercent = Math.ceil((1000 * (cost - bound)) / bound);
  const percent = Math.max(1, tenthsOfPercent) / 10;
  return percent > MAX_GAP_PERCENT ? NOT_PROVED : `Within ${percent}% of the best possible`;
}

/** Describes the outcome of the search, given a revision's report. */
export const describeReportOptimality = (report) =>
  describeOptimality({ ...report, searched: report.method !== "none", cost: report.cost.total });
