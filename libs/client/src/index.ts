/** All that the package exports. Whatever is added here is kept for good. */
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
export type { BranchEvent, CommitEvent, RepositoryEvent, TagEvent } from "./events/repository-events.js";
export * from "./content/index.js";
export * from "./files/index.js";
export * from "./features/history/index.js";
export * from "./features/locks/index.js";
export * from "./features/queries/index.js";
export * from "./api/resource-sets/index.js";
export * from "./features/security/index.js";
export * from "./edits/index.js";
export * from "./features/typed/index.js";
export * from "./features/units/index.js";
export * from "./features/validation/index.js";
export type { ObjectState, Permission } from "./objects/handle.js";
export type { ModelObject } from "./objects/instance.js";
export type { ModelList } from "./objects/list.js";
export { meta, type Meta } from "./objects/meta.js";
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
export { connect, type ConnectOptions, type Session } from "./api/session.js";
export type {
  ChangedDefault,
  EvolveOptions,
  EvolveResult,
  Package,
  PackageDescription,
} from "./features/packages/evolve-packages.js";
export type { ConnectedUser } from "./features/presence/connected-users.js";
export type { EventKind, EventOptions } from "./features/subscriptions/subscription.js";
export type { OpenTransactionOptions, OpenViewOptions } from "./api/opening.js";
export type { OptionChange, PathCache, ViewOptions, ViewProperties } from "./sync/options.js";
export type { Registration, StateChange, TransactionEvents, Update, ViewEvents } from "./sync/view-events.js";
export type { BinaryFile, CallOptions, Folder, Node, Resource, TextFile } from "./objects/nodes.js";
export type { FeatureChange, Notification } from "./objects/notifications.js";
export type { Transaction } from "./api/transaction-base.js";
export type { LoadOptions, LookupOptions, View } from "./api/view-base.js";
