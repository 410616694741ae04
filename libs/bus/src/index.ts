export { connectBus, type Bus, type BusOptions, type RequestOptions, type Subscription } from "./bus.js";
export type { EventStream } from "./event-stream.js";
export { eventSubject, progressSubject } from "./subjects.js";
