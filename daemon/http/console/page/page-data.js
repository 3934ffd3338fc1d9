// The data that pages.py writes into the page.

const readJson = (id) => JSON.parse(document.getElementById(id).textContent);

/** The plan and journal entries of a report file. It is null in the live console. */
export const EMBEDDED_REPORT = readJson("report");

/** The label of each term of the cost, in the order in which they are declared. */
export const COST_LABELS = new Map(Object.entries(readJson("cost-labels")));

/** By their action, the orders that cannot be refused, and why. */
export const UNREFUSABLE = new Map(Object.entries(readJson("unrefusable")));
