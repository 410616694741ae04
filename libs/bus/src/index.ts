export {
  connectBus,
  type Bus,
  type BusOptions,
  type RequestOptions,
  type ServeOptions,
  type Subscription,
} from "./bus.js";
export type { EventStream } from "./event-stream.js";
export { hurrier, listenForHurry } from "./hurry.js";
export type { Caller } from "./incoming-call.js";
export { eventSubject, progressSubject, statusSubject } from "./subjects.js";
