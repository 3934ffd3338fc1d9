// The header's buttons for blockages, cancelled trains, withdrawn units, pins and rejected events, and their lists.

import { describeRejected } from "./alerts.js";
import { TripLink } from "./controls.js";
import { html, useEffect, useMemo, useRef, useState } from "./libraries.js";
import { describeTrip } from "./model.js";
import { cancelledTrains, openBlockages, pinnedTrips, withdrawnUnits } from "./situation.js";
import { parseTime } from "./time.js";
import { describeWhereabouts } from "./whereabouts.js";
import { capitalize, describeRefusal, formatCount } from "./words.js";

/** More blockages than this are only counted in the header. */
const MAX_NAMED_BLOCKAGES = 2;

/** Shows a button for each kind of thing that is out of the ordinary. Without `actions`, the lists have no buttons. */
export function SituationMenus({ model, now, rejections, actions, onSelect }) {
  const blockages = openBlockages(model, now);
  const cancelled = useMemo(() => cancelledTrains(model, now), [model, now]);
  const withdrawn = withdrawnUnits(model, now);
  const pinned = pinnedTrips(model, now);
  const { timeFormat, stationName } = model;
  const tryButton = (text, form) =>
    actions && html`<button onClick=${() => actions.tryWhatIf(form)}>${text}</button>`;

  const blockageItem = ({ id, text, remarks }) => html`
    <li>
      <p>${text}${remarks.map((remark) => html`<br /><span class="quiet">${capitalize(remark)}</span>`)}</p>
      ${actions && html`<button onClick=${() => actions.openWhatIf({ kind: "extend", blockage: id })}>Extend…</button>`}
      ${tryButton("Clear…", { kind: "clear", blockage: id })}
    </li>`;
  const describeStretch = ({ start, origin, destination }) =>
    `${timeFormat.format(start)} ${stationName(origin)} to ${stationName(destination)}`;
  const cancelledItem = ({ title, trip, stretches }) => html`
    <li><p><${TripLink} ...${{ trip, onSelect }}>${title}<//>: ${stretches.map(describeStretch).join("; ")}</p></li>`;
  const withdrawnItem = (unit) => html`
    <li>
      <p><b>Unit ${unit.id}</b> ${describeWhereabouts(model, unit, now)}</p>
      ${tryButton("Restore…", { kind: "restore", withdrawnUnit: unit.id })}
    </li>`;
  const pinnedItem = (trip) => html`
    <li>
      <p><${TripLink} ...${{ trip, onSelect }}>${describeTrip(model, trip)}<//>: ${model.pins.get(trip.id).join(" + ")}</p>
      ${tryButton("Unpin…", { kind: "unpin", pinnedTrip: trip.id })}
    </li>`;
  const rejectionItem = (rejection) => html`
    <li>
      <p>
        <span class="quiet">${timeFormat.format(parseTime(rejection.time))} · ${describeRejected(rejection)}</span>
        <br />${describeRefusal(rejection.reason)}
      </p>
    </li>`;

  const menu = (key, title, items, item, isAlarming = true) =>
    items.length > 0 && html`<${Menu} ...${{ key, title, isAlarming }} items=${() => items.map(item)} />`;
  const blockageMenus =
    blockages.length > MAX_NAMED_BLOCKAGES
      ? menu("blockages", formatCount(blockages.length, "blockage"), blockages, blockageItem)
      : blockages.map((blockage) => menu(blockage.id, `Blocked: ${blockage.text}`, [blockage], blockageItem));
  return html`
    <div class="situation">
      ${blockageMenus}
      ${menu("cancelled", `${formatCount(cancelled.length, "train")} cancelled in whole or part`, cancelled, cancelledItem)}
      ${menu("withdrawn", `${formatCount(withdrawn.length, "unit")} out of service`, withdrawn, withdrawnItem, false)}
      ${menu("pinned", formatCount(pinned.length, "pinned trip"), pinned, pinnedItem, false)}
      ${menu("rejected", formatCount(rejections.length, "rejected event"), rejections.toReversed(), rejectionItem)}
    </div>`;
}

/** Shows a button that opens a list. Escape, a click elsewhere or a button in the list closes it. */
function Menu({ title, isAlarming, items }) {
  const [isOpen, setOpen] = useState(false);
  const buttonRef = useRef();
  useEffect(() => {
    if (!isOpen) return;
    const onClick = ({ target }) => {
      const isOnText = target.closest(".menu") && !target.closest("button");
      if (!isOnText && !buttonRef.current.contains(target)) setOpen(false);
    };
    const onKeyDown = ({ key }) => key === "Escape" && setOpen(false);
    addEventListener("click", onClick);
    addEventListener("keydown", onKeyDown);
    return () => {
      removeEventListener("click", onClick);
      removeEventListener("keydown", onKeyDown);
    };
  }, [isOpen]);
  // The list starts under its button, as far as the window has room for it.
  const style = isOpen && { "--left": `${buttonRef.current.offsetLeft}px` };
  return html`
    <button ref=${buttonRef} class=${`chip ${isAlarming ? "alarm" : ""}`} aria-expanded=${isOpen}
      onClick=${() => setOpen(!isOpen)}>${title}</button>
    ${isOpen && html`<ul class="menu items" style=${style}>${items()}</ul>`}`;
}
