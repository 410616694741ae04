import type { Contents } from "../views/contents.js";

export class Queries {
  constructor(readonly contents: Contents) {}
}
