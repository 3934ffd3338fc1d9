// Publishes the dispatcher's decisions, and follows each until a revision has applied it or it is rejected.

import { publishEvent } from "./api.js";
import { useLayoutEffect, useState } from "./libraries.js";
import { randomHex } from "./random-ids.js";

/** The source that the daemon gives to the console's events. */
export const EVENT_SOURCE = "omloop-console";

/**
 * Returns the `submissions` that no revision has applied yet, and the actions on them.
 *
 * `submit({ event, subject, label, onApplied })` makes one. The `subject` is what `isPending` is asked about, and the
 * `label` names the decision for the dispatcher. A submission gains `sentAt`, and then perhaps the `error` of its
 * request or its `rejection`.
 */
export function useSubmissions({ path, plan, rejections, requireName }) {
  const [sent, setSent] = useState([]);
  const dismiss = ({ event }) => setSent((all) => all.filter((other) => other.event.id !== event.id));

  /** Sends the event with the id that it has, so that a second try cannot apply it twice. */
  async function send(submission) {
    const { event } = submission;
    dismiss(submission);
    setSent((all) => [...all, { ...submission, sentAt: Date.now(), error: null }]);
    try {
      await publishEvent(path, event);
    } catch (error) {
      setSent((all) => all.map((other) => (other.event.id === event.id ? { ...other, error } : other)));
    }
  }

  async function submit(submission) {
    const by = await requireName();
    if (!by) return;
    // An earlier try at the same has failed, or its button would not have been there.
    setSent((all) => all.filter((other) => other.subject !== submission.subject));
    await send({ ...submission, event: { ...submission.event, id: randomHex(16), by } });
  }

  useLayoutEffect(() => {
    const applied = sent.filter(({ event }) => plan?.applied?.[EVENT_SOURCE]?.includes(event.id));
    for (const submission of applied) {
      dismiss(submission);
      submission.onApplied?.();
    }
  }, [plan, sent]);

  const submissions = sent.map((submission) => ({
    ...submission,
    rejection: rejections?.find((rejection) => rejection.event_id === submission.event.id),
  }));
  const isPending = (subject) =>
    submissions.some((other) => other.subject === subject && !other.error && !other.rejection);
  return { submissions, submit, resend: send, dismiss, isPending };
}
