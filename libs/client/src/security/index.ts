export type { Security } from "./security.js";
