export type { Branch, CreateBranchOptions, SessionBranches } from "./branches.js";
export type { ChangeSet, ObjectChange } from "../../events/change-set.js";
export type { CommitInfo, HistoryOptions } from "./commits.js";
export type { Difference } from "./compare.js";
export { MergeConflictError, type MergeConflict, type MergeConflictKind, type MergeSide } from "./merge-conflicts.js";
export type { MergeOptions, MergeResult } from "./merge.js";
export type { Moment, Point, PointLike, PointOptions } from "../../session/points.js";
export type { SessionTags, Tag } from "./tags.js";
