export type { ConflictKind } from "./collisions.js";
export type { CommitHandler, CommitOptions, CommitResult } from "./committer.js";
export type { Conflict, Resolution, Resolver } from "./conflicts.js";
export type { RetryOptions } from "./retrying.js";
export type { Savepoint } from "./savepoints.js";
export type { RestoreOptions } from "./saving.js";
