export type { ConflictKind } from "./rebase/conflict-finder.js";
export type { CommitHandler, CommitOptions, CommitResult } from "./commit/committer.js";
export type { Conflict, Resolution, Resolver } from "./settlement/conflicts.js";
export type { RetryOptions } from "./commit/retrying.js";
export type { Savepoint } from "./commit/savepoints.js";
export type { RestoreOptions } from "../features/saving/saving.js";
