/** The streams that a repository can have, with their names and subjects. */
import { eventSubject, readableSubject } from "./subjects.js";

/** `log` has every event as it is stored. `readable` has CloudEvents, and exists only while it is turned on. */
export type StreamKind = "log" | "readable";

interface StreamLayout {
  /** Returns the subject of the stream, relative to the namespace. It ends in `>` if each message has a topic. */
  subjectOf(repository: string): string;
  /** Returns the names that the stream may have, the preferred one first. */
  namesOf(namespace: string, repository: string): string[];
  readonly contentType?: string;
}

export const STREAM_KINDS: Readonly<Record<StreamKind, StreamLayout>> = {
  log: {
    subjectOf: eventSubject,
    // The usual name can be taken, since `a-b-c` is also the name for repository `c` in namespace `a-b`. The fallback
    // cannot, since neither a namespace nor a repository has a "~".
    namesOf: (namespace, repository) => [`${namespace}-${repository}`, `${namespace}~${repository}`],
  },
  readable: {
    subjectOf: readableSubject,
    namesOf: (namespace, repository) => [`${namespace}~${repository}~readable`],
    // This marks the structured mode of the NATS binding of CloudEvents.
    contentType: "application/cloudevents+json",
  },
};
