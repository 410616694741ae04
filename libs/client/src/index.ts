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
export type { BranchEvent, CommitEvent, RepositoryEvent, TagEvent } from "./events.js";
export * from "./content/index.js";
export * from "./files/index.js";
export * from "./history/index.js";
export * from "./locks/index.js";
export * from "./queries/index.js";
export * from "./resource-set/index.js";
export * from "./security/index.js";
export * from "./transactions/index.js";
export * from "./typed/index.js";
export * from "./units/index.js";
export * from "./validation/index.js";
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
} from "./operator.js";
export { connect, type ConnectOptions, type Session } from "./session.js";
export type { ChangedDefault, EvolveOptions, EvolveResult, Package, PackageDescription } from "./packages.js";
export type { ConnectedUser } from "./presence/connected-users.js";
export type { EventKind, EventOptions } from "./subscription.js";
export type { OpenTransactionOptions, OpenViewOptions } from "./opening.js";
export type { OptionChange, PathCache, ViewOptions, ViewProperties } from "./views/options.js";
export type { Registration, StateChange, TransactionEvents, Update, ViewEvents } from "./views/view-events.js";
export type { BinaryFile, CallOptions, Folder, Node, Resource, TextFile } from "./views/nodes.js";
export type { FeatureChange, Notification } from "./views/notifications.js";
export type { Transaction } from "./views/transaction.js";
export type { LoadOptions, LookupOptions, View } from "./views/view.js";
