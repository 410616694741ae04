import type { Contents } from "../views/contents.js";

export class Units {
  constructor(readonly contents: Contents) {}
}
