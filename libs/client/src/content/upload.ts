import type { Contents } from "../views/contents.js";

/** Sends the large objects that a transaction's edits bring. Undefined: there are none, and nothing to wait for. */
export function uploadContent(_contents: Contents, _signal: AbortSignal | undefined): Promise<void> | undefined {
  return undefined;
}
