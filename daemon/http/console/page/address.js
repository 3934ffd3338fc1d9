// The page's address, which says what it shows, so that it can be bookmarked: #/network/day?view=orders&station=Gd

import { useEffect, useState } from "./libraries.js";

/** Returns a path as the console itself would write it, whichever of its characters were escaped. */
function normalized(path) {
  try {
    return path.split("/").map(decodeURIComponent).map(encodeURIComponent).join("/");
  } catch {
    return path;
  }
}

function readAddress() {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  return { path: normalized(path), parameters: Object.fromEntries(new URLSearchParams(query)) };
}

/** Returns the `path` that names a plan, and the `parameters`: `view`, `station`, `minutes` and `revision`. */
export function useAddress() {
  const [address, setAddress] = useState(readAddress);
  useEffect(() => {
    const update = () => setAddress(readAddress());
    update();
    addEventListener("hashchange", update);
    return () => removeEventListener("hashchange", update);
  }, []);
  return address;
}

/** Returns the present address with some parameters changed. Null takes one out. */
export function addressWith(changes) {
  const { path, parameters } = readAddress();
  const entries = Object.entries({ ...parameters, ...changes }).filter(([, value]) => value !== null);
  return `#/${path}${entries.length ? `?${new URLSearchParams(entries)}` : ""}`;
}

/** Changes some parameters. With `replace`, the browser's Back button skips what was shown before. */
export function navigate(changes, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", addressWith(changes));
  dispatchEvent(new Event("hashchange"));
}

/** Returns a parameter as a whole number, or null if it is missing or anything else. */
export const wholeNumber = (text) => (/^\d{1,15}$/.test(text ?? "") ? Number(text) : null);
