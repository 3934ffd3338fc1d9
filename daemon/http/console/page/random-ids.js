// Makes ids for events and blockages.

/** Returns random hex digits. A page over plain HTTP has `crypto.randomUUID` only on localhost. */
export function randomHex(byteCount) {
  const bytes = crypto.getRandomValues(new Uint8Array(byteCount));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
