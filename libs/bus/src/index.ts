export {
  connectBus,
  type Bus,
  type BusOptions,
  type RequestOptions,
  type ServeOptions,
  type Subscription,
} from "./bus.js";
export type { EventStream, TopicMessage } from "./event-stream.js";
export { flushHintSender, listenForFlushHints } from "./flush-hints.js";
export type { Caller } from "./incoming-call.js";
export type { StreamKind } from "./stream-kinds.js";
export { eventSubject, progressSubject, statusSubject } from "./subjects.js";
