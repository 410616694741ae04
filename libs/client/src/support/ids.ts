import { randomBytes } from "node:crypto";

// An id is a random prefix and a counter. The ids of one process then sort together, which keeps the store's indexes
// compact.
const prefix = randomBytes(9).toString("base64url").replace(/^-/, "_");
let counter = 0;

/** Returns an id for an object or a request, which no other process will generate. */
export function newId(): string {
  // V8 keeps the result of `+` as two linked pieces, which slows down lookups and comparisons. `join` returns a flat
  // string.
  return [prefix, (counter++).toString(36).padStart(4, "0")].join("");
}
