import { REFS, REVISIONS, type Table } from "./rows.js";

/** The tables that follow from the log. Each has the columns `repo` and `position`. */
export const PROJECTIONS: readonly Table<string>[] = [REFS, REVISIONS];
