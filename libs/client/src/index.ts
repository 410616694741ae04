/** The SDK's public API, which the package exports. Whatever is added here is kept for good. */
export {
  BufferProvider,
  BufferReader,
  BufferWriter,
  DelegatingInputStream,
  GunzipInputStream,
  InputStream,
  Multiplexer,
  readBuffers,
  TransformingInputStream,
  writeBuffer,
  type BufferProviderOptions,
  type ByteSource,
  type Channel,
  type MultiplexerOptions,
  type PooledBuffer,
} from "@orrery/io";
export {
  ExternalReference,
  type Class,
  type DataType,
  type Feature,
  type Literal,
  type Metamodel,
  type ValueKind,
} from "@orrery/model";
export { OrreryError, type ErrorCode, type Problem } from "@orrery/protocol";
export type { OpenTransactionOptions, OpenViewOptions, RestoreOptions } from "./api/opening.js";
export type { RealmItemKind } from "./api/realm-base.js";
export { resolveObject } from "./api/resolve-object.js";
export {
  registerSession,
  ResourceSet,
  ViewProviders,
  viewProviders,
  type ResourceSetOptions,
  type SaveResult,
  type ViewProvider,
  type ViewRequest,
  type ViewSet,
} from "./api/resource-set.js";
export type { UriHandler } from "./features/resource-sets/uri-handler.js";
export { formatRepositoryUri, parseRepositoryUri, type RepositoryUri } from "./features/resource-sets/uri.js";
export {
  connect,
  type ConnectOptions,
  type Realm,
  type Security,
  type Session,
  type SessionLocks,
  type Transaction,
  type View,
} from "./api/session.js";
export { LargeObject, type LargeObjectOptions } from "./content/large-object.js";
export type { CommitHandler, CommitOptions } from "./edits/commit/committer.js";
export type { RetryOptions } from "./edits/commit/retrying.js";
export type { Savepoint } from "./edits/commit/savepoints.js";
export type { Conflict, Resolution, Resolver } from "./edits/settlement/conflicts.js";
export type { Branch, Tag } from "./events/branches-and-tags.js";
export type { ChangeSet, ObjectChange } from "./events/change-set.js";
export type { LockChange, LockType, LocksEvent } from "./events/lock-events.js";
export type { BranchEvent, CommitEvent, CommitResult, RepositoryEvent, TagEvent } from "./events/repository-events.js";
export type {
  DiagramChange,
  DiagramInfo,
  DiagramListOptions,
  Diagrams,
  Drawing,
  DrawOptions,
} from "./features/diagrams/diagrams.js";
export type { Blame, BlamedValue, Origin } from "./features/history/blame.js";
export type { CreateBranchOptions, SessionBranches } from "./features/history/branches.js";
export type { ChangeNode } from "./features/history/change-tree.js";
export type { CommitInfo, HistoryOptions } from "./features/history/commits.js";
export type { CompareOptions, Difference, DisplayOptions, LabelledChanges } from "./features/history/compare.js";
export {
  MergeConflictError,
  type MergeConflict,
  type MergeConflictKind,
  type MergeSide,
} from "./features/history/merge-conflicts.js";
export type { MergePreview, MergeSource, PreviewOptions } from "./features/history/merge-preview.js";
export type { MergeChoice, MergeOptions, ResolveOptions } from "./features/history/merge-request.js";
export type { MergeResult } from "./features/history/merge.js";
export type { SessionTags } from "./features/history/tags.js";
export type { LockArea } from "./features/locks/areas.js";
export type { LockEvents } from "./features/locks/lock-cache.js";
export type { LockInfo, LockNotice, LockState, LockWaiter, LostLocks } from "./features/locks/types.js";
export type { LockOptions, Lockable, UnlockOptions, ViewLocks } from "./features/locks/view-locks.js";
export {
  connectOperator,
  type BackupInfo,
  type Operator,
  type RebuildResult,
  type RepositoryInfo,
  type RestoreResult,
  type ServerStatus,
  type VerifyResult,
} from "./features/operator/operator.js";
export type {
  ChangedDefault,
  EvolveOptions,
  EvolveResult,
  Package,
  PackageDescription,
} from "./features/packages/evolve-packages.js";
export type { ConnectedUser } from "./features/presence/connected-users.js";
export type { QueryParameter } from "./features/queries/parameters.js";
export type {
  ConditionOptions,
  CrossReference,
  InstanceQueryOptions,
  Queries,
  QueryOptions,
  ReferenceQueryOptions,
  ResourceQueryOptions,
  SearchOptions,
} from "./features/queries/queries.js";
export type { QueryResults } from "./features/queries/results.js";
export type { Right } from "./features/security/names.js";
export type { Explanation, Identity, TokenInfo, TokenOptions } from "./features/security/security.js";
export {
  login,
  loginWithIdToken,
  logout,
  recoverPassword,
  secureRepository,
  type LoginOptions,
  type SecureOptions,
} from "./features/security/sessionless.js";
export type { EventKind, EventOptions } from "./features/subscriptions/subscription.js";
export { definePackage, type DefinedPackage } from "./features/typed/define-package.js";
export type {
  ClassDefinition,
  DefinedObject,
  FeatureDefinition,
  PackageDefinition,
} from "./features/typed/definition.js";
export { generateTypes } from "./features/typed/generate-types.js";
export { cast, isA } from "./features/typed/guards.js";
export type { Unit, UnitRoot } from "./features/units/unit.js";
export type { Units } from "./features/units/units.js";
export type { ReadableEvents } from "./features/subscriptions/readable-events.js";
export type { ValidateOptions, Validation } from "./features/validation/validation.js";
export type { Violation } from "./features/validation/violation.js";
export type {
  CLASSES,
  ClassName,
  Creatable,
  FeatureMapEntry,
  InitialValues,
  Instance,
  Packages,
  TypedClass,
  UnparsedText,
} from "./objects/class-names.js";
export type { ConflictKind } from "./objects/conflict-record.js";
export { meta, type Meta } from "./objects/meta.js";
export type { ModelList, ModelObject, ObjectState, Permission } from "./objects/model-object.js";
export type { BinaryFile, Folder, Node, Resource, TextFile } from "./objects/nodes.js";
export type { FeatureChange, Notification, Registration, StateChange } from "./objects/object-events.js";
export type { PathCache } from "./objects/owner.js";
export type { Moment, Point, PointLike, PointOptions } from "./session/points.js";
export type { LoadOptions, LookupOptions } from "./sync/loading.js";
export type { OptionChange, ViewOptions, ViewProperties } from "./sync/options.js";
export type { TransactionEvents, Update, ViewEvents } from "./sync/view-events.js";
export type { CallOptions } from "./transport/call-options.js";
