import type { Contents } from "../views/contents.js";

export class ViewLocks {
  constructor(readonly contents: Contents) {}
}
