// Puts numbers and names into words.

/** Writes a whole number with thousands separators. */
export const formatNumber = (value) => Math.round(value).toLocaleString("en");

/** Writes a count with its noun, such as "1 trip" or "2 trips". */
export const formatCount = (count, noun) => `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Joins short statements with dots, without the empty ones. */
export const joinFacts = (...facts) => facts.filter(Boolean).join(" · ");

/** Makes the first letter a capital. */
export const capitalize = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Returns why the daemon refused an event, without the name of the event's field that comes first. */
export const describeRefusal = (reason) => capitalize(reason.replace(/^data[.\w[\]]*: /, ""));

/** Returns the form in which names are matched: without accents, capitals or space around them. */
export const searchKey = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

/** Orders names for `sort`, with "unit 9" before "unit 10". */
export const compareNames = new Intl.Collator("en", { numeric: true }).compare;

/** Returns the word for what a trip needs in order to run, given a plan or its summary. */
export const vehicleNoun = ({ freight }) => (freight ? "locomotive" : "train");
