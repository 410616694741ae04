export type { Queries } from "./queries.js";
