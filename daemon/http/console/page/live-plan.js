// One plan of the live console: it keeps the plan up to date, and offers the workspace the ways to reach the daemon.

import { useAddress, wholeNumber } from "./address.js";
import { Alerts } from "./alerts.js";
import { fetchOutlook, planPath } from "./api.js";
import { StatusPage } from "./controls.js";
import { html } from "./libraries.js";
import { usePlan, useRejections, useRevisionIndex } from "./live-data.js";
import { useSubmissions } from "./submissions.js";
import { formatCount } from "./words.js";
import { Workspace } from "./workspace.js";

/** Shows the plan of a `summary`, under the header that `renderHeader(menus, now)` returns. */
export function LivePlan({ summary, connection, dispatcher, renderHeader }) {
  const path = planPath(summary);
  const replayedRevision = wholeNumber(useAddress().parameters.revision);
  const { plan, entries, error, isLoadingPast } = usePlan(path, summary.revision, replayedRevision, connection);
  const revisionIndex = useRevisionIndex(path, summary.revision, replayedRevision !== null, connection);
  const rejections = useRejections(path, summary.rejected, connection);
  const submissions = useSubmissions({ path, plan, rejections, requireName: dispatcher.requireName });

  const errorText = error && `The plan cannot be fetched: ${error}. The page keeps trying.`;
  if (!plan) {
    return html`${renderHeader()}<${StatusPage}>${errorText || `Loading ${formatCount(summary.trips, "trip")}…`}<//>`;
  }
  const daemon = {
    wallClock: connection.wallClock,
    canPublish: connection.overview.writes,
    isStale: Boolean(connection.staleReason || error),
    isLoadingPast,
    revisionIndex,
    rejections,
    fetchOutlook: (event) => fetchOutlook(path, { ...event, by: dispatcher.name ?? undefined }),
    submit: submissions.submit,
    isPending: submissions.isPending,
  };
  const renderHeaderAndError = (menus, now) => html`
    ${renderHeader(menus, now)}
    ${error && !connection.staleReason && html`<div class="banner stale" role="alert">⚠ Stale. ${errorText}</div>`}`;
  return html`
    <${Workspace} ...${{ plan, entries, daemon }} renderHeader=${renderHeaderAndError} />
    ${rejections && html`<${Alerts} ...${submissions} rejections=${rejections} />`}`;
}
