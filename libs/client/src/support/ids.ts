import { randomBytes } from "node:crypto";

// A random start and a counter: the ids of one process sort together, which keeps the store's indexes compact.
const prefix = randomBytes(9).toString("base64url").replace(/^-/, "_");
let counter = 0;

/** An id for an object or a request, which no other process will make. */
export function newId(): string {
  // A sum of strings would stay in two pieces, which every lookup and comparison pays for.
  return [prefix, (counter++).toString(36).padStart(4, "0")].join("");
}
