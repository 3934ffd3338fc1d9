// A list of orders, each with its times, task and reason, and the buttons to answer it.

import { TripLink } from "./controls.js";
import { html, useLayoutEffect, useRef, useState } from "./libraries.js";
import { isReleased } from "./orders.js";
import { UNREFUSABLE } from "./page-data.js";
import { capitalize } from "./words.js";

const MAX_REASON_LENGTH = 200;
/** The orders that are for traffic control, and not for a station's own staff. */
export const ACTION_TAGS = { hold: "Hold", release: "Release" };

/** Shows orders of one station. Without `actions` it has no buttons. */
export function OrderList({ model, now, orders, actions, onSelect }) {
  const item = (order) => html`<${Order} key=${order.id} ...${{ model, now, order, actions, onSelect }} />`;
  return html`<ol class="order-list">${orders.map(item)}</ol>`;
}

function Order({ model, now, order, actions, onSelect }) {
  const { timeFormat } = model;
  const isOutlook = !isReleased(order, now);
  const isNow = !order.done_by && !isOutlook && now !== null && order.beginsAt <= now;
  const classes = [
    isOutlook && "outlook",
    isNow && "now",
    order.done_by && "done",
    order.takes_back && "takes-back",
  ];
  const begin = timeFormat.format(order.beginsAt);
  const due = timeFormat.format(order.dueAt);
  const trip = onSelect && model.trips.get(order.trip);
  const hasNumber = !model.isPreview || model.orderIdsInForce.has(order.id);
  const canAnswer = actions?.canPublish && !model.isPreview && !model.isPast;
  return html`
    <li class=${["order", ...classes.filter(Boolean)].join(" ")}>
      <div class="times">
        <span><span class="quiet">Begin </span><b>${begin}</b></span>
        ${due !== begin && html`<span class="quiet">for ${due}</span>`}
      </div>
      <div class="task">
        <${OrderTags} ...${{ model, order, isOutlook, isNow }} />
        <p class="action"><${TripLink} ...${{ trip, onSelect }}><${Task} order=${order} /><//></p>
        <p class="quiet">${capitalize(order.reason)}${hasNumber && html` <span class="number">· order ${order.id}</span>`}</p>
      </div>
      ${canAnswer && html`<${OrderAnswer} ...${{ model, order, isOutlook, actions }} />`}
    </li>`;
}

/** Shows what to do. The task that an order only takes back is struck out, so that nobody carries it out. */
function Task({ order }) {
  const text = capitalize(order.task);
  const quoteStart = order.action === "take_back" ? text.indexOf("“") : -1;
  return quoteStart < 0 ? text : html`${text.slice(0, quoteStart)}<s>${text.slice(quoteStart)}</s>`;
}

function OrderTags({ model, order, isOutlook, isNow }) {
  const isNew = model.isPreview && !model.orderIdsInForce.has(order.id);
  const tags = [
    order.takes_back && ["alarm", `↩ Takes back order ${order.takes_back}`],
    order.refused_by && ["alarm", `⚠ ${order.refused_by} can't, but no plan avoids it`],
    order.done_by && ["", `✓ Done by ${order.done_by}`],
    isNew && ["new", "◆ New"],
    isNow && ["solid", "Now"],
    isOutlook && !order.done_by && ["dashed", `Outlook until ${model.timeFormat.format(order.releasedAt)}`],
    ACTION_TAGS[order.action] && ["", ACTION_TAGS[order.action]],
  ].filter(Boolean);
  if (!tags.length) return null;
  return html`<p class="tags">${tags.map(([kind, text]) => html`<b class=${`tag ${kind}`}>${text}</b>`)}</p>`;
}

/** Shows Done and Can't, or for an order that is done the way to undo that. */
function OrderAnswer({ model, order, isOutlook, actions }) {
  const [isRefusing, setRefusing] = useState(false);
  const subject = `order ${order.id}`;

  function answer(type, word, details) {
    const label = `“${word}” on order ${order.id} at ${model.stationName(order.station)} (${order.task})`;
    setRefusing(false);
    actions.submit({ event: { type, data: { order: order.id, ...details } }, subject, label });
  }

  if (order.done_by) {
    const decision = model.decisions.findLast(({ done_order: id }) => id === order.id);
    if (!decision) return null;
    return html`<div class="answer"><button onClick=${() => actions.tryUndo(decision)}>Undo…</button></div>`;
  }
  if (actions.isPending(subject)) return html`<div class="answer quiet" role="status">Sending…</div>`;
  if (isRefusing) {
    const onRefuse = (reason) => answer("order.refused", "Can't", reason && { reason });
    return html`<${RefusalForm} isStale=${actions.isStale} onRefuse=${onRefuse} onCancel=${() => setRefusing(false)} />`;
  }
  const whyNotDone = isOutlook ? "It has not been released yet" : undefined;
  const whyNotRefused = order.refused_by ? "It has been refused already" : UNREFUSABLE.get(order.action);
  return html`
    <div class="answer">
      <button class="done" disabled=${actions.isStale || isOutlook} title=${whyNotDone}
        onClick=${() => answer("order.done", "Done")}>Done</button>
      <button disabled=${actions.isStale || Boolean(whyNotRefused)} title=${whyNotRefused && capitalize(whyNotRefused)}
        onClick=${() => setRefusing(true)}>Can't</button>
    </div>`;
}

function RefusalForm({ isStale, onRefuse, onCancel }) {
  const inputRef = useRef();
  useLayoutEffect(() => inputRef.current.focus(), []);

  function onSubmit(event) {
    event.preventDefault();
    onRefuse(inputRef.current.value.trim());
  }

  return html`
    <form class="refusal" onSubmit=${onSubmit}>
      <label>Why not? <input ref=${inputRef} placeholder="optional" maxlength=${MAX_REASON_LENGTH} /></label>
      <button class="main" disabled=${isStale}>Plan without it</button>
      <button type="button" onClick=${onCancel}>Back</button>
    </form>`;
}
