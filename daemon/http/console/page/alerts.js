// Says at once when a decision did not go through, or any event is rejected. The alerts lie over the page.

import { html, useState } from "./libraries.js";
import { EVENT_SOURCE } from "./submissions.js";
import { SECOND } from "./time.js";
import { capitalize, describeRefusal, formatCount } from "./words.js";

/** After this long without a revision, the dispatcher is told that the decision still waits. */
const MAX_REVISION_WAIT = 15 * SECOND;
const FIRST_SERVER_ERROR = 500;

const EVENT_NAMES = new Map([
  ["order.done", "“Done” on an order"],
  ["order.refused", "“Can't” on an order"],
  ["proposal.accepted", "accepting a proposal"],
  ["proposal.declined", "declining a proposal"],
  ["decision.undone", "an undo"],
  ["timetable.changed", "a timetable change"],
  ["section.blocked", "a blockage"],
  ["section.cleared", "the end of a blockage"],
  ["trip.delayed", "a delay"],
  ["plan.loaded", "a new plan"],
]);

/** Says what a rejected event was and who sent it, such as "A delay from traffic-control". */
export function describeRejected({ type, by, source }) {
  const shortType = type?.replace(/^omloop\./, "");
  const name = EVENT_NAMES.get(shortType) ?? (type ? `“${shortType.replaceAll(".", " ")}”` : "an event");
  if (by) return `${capitalize(name)} by ${by}`;
  if (!source) return capitalize(name);
  return `${capitalize(name)} from ${source === EVENT_SOURCE ? "the console" : source}`;
}

const keyOf = ({ partition, offset }) => `${partition} ${offset}`;

/** Shows the submissions that failed or take long, and the latest rejection since the page was opened. */
export function Alerts({ submissions, resend, dismiss, rejections }) {
  const [seenKeys, setSeenKeys] = useState(() => new Set(rejections.map(keyOf)));
  const markSeen = (seen) => setSeenKeys(new Set([...seenKeys, ...seen.map(keyOf)]));
  const isOwn = (rejection) => submissions.some(({ event }) => event.id === rejection.event_id);
  const unseen = rejections.filter((rejection) => !seenKeys.has(keyOf(rejection)) && !isOwn(rejection));
  const own = submissions.flatMap(({ rejection }) => rejection ?? []);
  // The dispatcher's own rejections must not come back as another's when their submissions go.
  if (own.some((rejection) => !seenKeys.has(keyOf(rejection)))) markSeen(own);

  const submissionAlert = (submission) => html`
    <${SubmissionAlert} key=${submission.event.id} submission=${submission}
      onResend=${() => resend(submission)} onDismiss=${() => dismiss(submission)} />`;
  return html`
    <div class="alerts">
      ${unseen.length > 0 && html`<${RejectionAlert} rejections=${unseen} onDismiss=${() => markSeen(unseen)} />`}
      ${submissions.map(submissionAlert)}
    </div>`;
}

function Alert({ title, onDismiss, button, children }) {
  return html`
    <div class="alert" role="alert">
      <p><b>⚠ ${title}</b><br />${children}</p>
      ${button}
      <button onClick=${onDismiss}>Dismiss</button>
    </div>`;
}

function RejectionAlert({ rejections, onDismiss }) {
  const latest = rejections.at(-1);
  const others = rejections.length > 1 ? `, after ${formatCount(rejections.length - 1, "other event")}` : "";
  const title = `${describeRejected(latest)} was rejected${others}`;
  return html`<${Alert} ...${{ title, onDismiss }}>${describeRefusal(latest.reason)}<//>`;
}

function SubmissionAlert({ submission, onResend, onDismiss }) {
  const { label, rejection, error, sentAt } = submission;
  if (rejection || error?.status < FIRST_SERVER_ERROR) {
    const cause = rejection?.reason ?? error.message;
    return html`<${Alert} title=${`Rejected: ${label}`} onDismiss=${onDismiss}>${describeRefusal(cause)}<//>`;
  }
  if (error) {
    const button = html`<button class="main" onClick=${onResend}>Send again</button>`;
    return html`
      <${Alert} title=${`Not confirmed: ${label}`} ...${{ button, onDismiss }}>
        ${capitalize(error.message)}. It is safe to send it again.
      <//>`;
  }
  if (Date.now() - sentAt < MAX_REVISION_WAIT) return null;
  return html`
    <${Alert} title=${`Still waiting: ${label}`} onDismiss=${onDismiss}>
      It has been sent, but no revision has answered it yet.
    <//>`;
}
