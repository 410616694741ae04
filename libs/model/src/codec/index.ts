/**
 * Converts between the messages of `object.proto` and the model's types. This codec is not generated, because every
 * object of every load and commit passes through it, and generated code would build a second tree of messages for each.
 */
export type { Limited } from "./access.js";
export { decodeChange, encodeChange, lazyChangeOf } from "./change-codec.js";
export { decodeRevision, encodeRevision, peekClass, peekId, peekParents } from "./revision-codec.js";
export type { Resolve } from "./value-reader.js";
export { patchRevision } from "./patch-revision.js";
