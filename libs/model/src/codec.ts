/**
 * Between the bytes of `object.proto` and the model. Written by hand because every object of every load and commit
 * passes through here, and the generated code would build a second tree of messages for each.
 */
export type { Limited } from "./codec/access.js";
export { decodeChange, encodeChange, lazyChangeOf } from "./codec/change-codec.js";
export { decodeRevision, encodeRevision, peekClass, peekId } from "./codec/revision-codec.js";
export type { Resolve } from "./codec/value-reader.js";
