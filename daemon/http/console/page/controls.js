// Small components that several views use.

import { html } from "./libraries.js";

/** Explains a chart's marks. `items` maps each mark's CSS classes to its meaning. */
export function Legend({ items }) {
  const entries = Object.entries(items).map(([mark, text]) => html`<li><i class=${`mark ${mark}`} />${text}</li>`);
  return html`<ul class="legend">${entries}</ul>`;
}

/** Shows a labelled drop-down list. Each of the `options` is a value and its text. */
export function Select({ label, value, options, onChange }) {
  return html`
    <label>${label}
      <select value=${value} onChange=${(event) => onChange(event.target.value)}>
        ${options.map(([optionValue, text]) => html`<option value=${optionValue}>${text}</option>`)}
      </select>
    </label>`;
}

/** Shows a row of tabs, through which the arrow keys move. `tabs` maps each key to its title. */
export function Tabs({ label, tabs, current, onChange }) {
  const keys = Object.keys(tabs);

  function onKeyDown(event) {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const next = (keys.indexOf(current) + step + keys.length) % keys.length;
    onChange(keys[next]);
    event.currentTarget.children[next].focus();
  }

  const tab = (key) => html`
    <button role="tab" aria-selected=${key === current} tabindex=${key === current ? 0 : -1}
      onClick=${() => onChange(key)}>${tabs[key]}</button>`;
  return html`<div class="tabs" role="tablist" aria-label=${label} onKeyDown=${onKeyDown}>${keys.map(tab)}</div>`;
}

/** Shows one large figure with its label, in a list of the class `figures`. */
export function Figure({ label, isAlarming = false, title, children }) {
  return html`<div title=${title}><dt>${label}</dt><dd class=${isAlarming ? "alarm" : ""}>${children}</dd></div>`;
}

/** Shows its children as a link that selects the trip, or as plain text if there is no such trip. */
export function TripLink({ trip, onSelect, children }) {
  if (!trip) return children;
  return html`<button class="link" onClick=${() => onSelect({ trip })}>${children}</button>`;
}

/** Shows a page that says only what the console is waiting for. */
export const StatusPage = ({ children }) => html`<main class="page"><p role="status">${children}</p></main>`;

/** Shows the bar at the top of the page. */
export function Header({ children }) {
  return html`<header><a class="brand" href="#/">Omloop</a>${children}</header>`;
}
