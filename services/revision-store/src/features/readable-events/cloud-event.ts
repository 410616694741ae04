/**
 * Wraps descriptions in CloudEvents 1.0, in the JSON format, and chooses their subjects. Subscribers depend on all of
 * this. `proto/readable-event.schema.json` describes it.
 */
import { createHash } from "node:crypto";
import type { TopicMessage } from "@orrery/bus";
import type { pb } from "@orrery/protocol";
import type { Lease } from "../../leader/leases.js";

/** CloudEvents requires every intermediary to forward an event of this size. */
export const MAX_EVENT_BYTES = 64 * 1024;
/** The lengths to which texts are cut if an event is too large even without its details. The last fits any NATS. */
const TEXT_LENGTHS = [2000, 40];
/** NATS drops a client that sends a line of more than 4 KiB, and the path of a branch has no limit. */
const MAX_TOKEN_LENGTH = 200;
const DIGEST_LENGTH = 32;

/** The content of one readable event. */
export interface Description {
  readonly kind: "commit" | "branch" | "tag" | "lock";
  /** The path of the branch on whose subject it is published. */
  readonly branch: string;
  readonly summary: object;
  /** The members that are left out if the event is too large. They are undefined if that is certain beforehand. */
  readonly details: object | undefined;
}

/** Identifies a message. One event of the log can have several, such as one for each branch that it deletes. */
export interface Cursor {
  readonly position: number;
  readonly index: number;
}

export function sourceOf({ name, incarnation }: Lease): string {
  return `urn:orrery:repository:${name}:${incarnation}`;
}

export function cloudEvent(
  { kind, branch, summary, details }: Description,
  { source, event, index }: { source: string; event: pb.Event; index: number },
  maxBytes: number,
): TopicMessage {
  const { position, user } = event;
  const envelope = {
    specversion: "1.0",
    id: index === 0 ? String(position) : `${position}.${index}`,
    source,
    type: `orrery.${kind}`,
    time: new Date(event.time).toISOString(),
    datacontenttype: "application/json",
  };
  const encode = (data: object): Buffer => Buffer.from(JSON.stringify({ ...envelope, data }));
  const header = { position, user, branch, ...summary };
  let data = details && encode({ ...header, truncated: false, ...details });
  for (const length of TEXT_LENGTHS) {
    if (data && data.length <= maxBytes) break;
    data = encode({ ...withShortTexts(header, length), truncated: true });
  }
  return { topic: `${kind}.${subjectToken(branch)}`, data: data as Buffer };
}

/** Returns the place after a message, or undefined if the message is not an event from this source. */
export function cursorAfter(message: Uint8Array, source: string): Cursor | undefined {
  try {
    const event = JSON.parse(Buffer.from(message).toString()) as { id: string; source: string };
    const [, position, index = 0] = /^(\d+)(?:\.(\d+))?$/.exec(event.id) ?? [];
    return position && event.source === source ? { position: Number(position), index: Number(index) + 1 } : undefined;
  } catch {
    return undefined;
  }
}

/** Encodes the path of a branch as one token of a subject, in which no character has a meaning to NATS. */
function subjectToken(path: string): string {
  const token = path.replace(/[^\w/-]+/g, (text) =>
    Buffer.from(text).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
  if (token.length <= MAX_TOKEN_LENGTH) return token;
  return `~${createHash("sha256").update(path).digest("hex").slice(0, DIGEST_LENGTH)}`;
}

function withShortTexts(data: object, length: number): object {
  const shorten = (value: unknown): unknown => {
    if (typeof value === "object" && value !== null) return withShortTexts(value, length);
    if (typeof value !== "string" || value.length <= length) return value;
    return `${value.slice(0, length).replace(/\p{Surrogate}/u, "")}…`;
  };
  return Object.fromEntries(Object.entries(data).map(([name, value]) => [name, shorten(value)]));
}
