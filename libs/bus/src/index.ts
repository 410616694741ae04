export {
  connectBus,
  type Bus,
  type BusOptions,
  type RequestOptions,
  type ServeOptions,
  type Subscription,
} from "./bus.js";
export type { EventStream } from "./event-stream.js";
export { eventSubject, progressSubject, statusSubject } from "./subjects.js";
