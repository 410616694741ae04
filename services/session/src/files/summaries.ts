/**
 * Remembers the summaries of recent exports, so that a caller who has the files already is answered without a worker. A
 * summary is given only to the identity that it was made for, and only while the log has had no event that could change
 * the files or the right to read them.
 */
import { createHash } from "node:crypto";
import { TRUSTED_RIGHTS } from "@orrery/policy/calls";
import { pb, storeMethods } from "@orrery/protocol";
import type { Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";
import { identityOf, type Caller } from "./job.js";

const MAX_ENTRIES = 10_000;
/** Reading more of the log than this may cost more than the export. */
const MAX_EVENTS = 2000;

export interface Remembered {
  readonly summary: pb.ExportSummary;
  /** The branch whose head was exported, or undefined for a fixed point. */
  readonly follows: number | undefined;
  /** A position of the log at which the summary was right. */
  readonly position: number;
}

export class Summaries {
  /** The entry that was used last is at the end. */
  private readonly entries = new Map<string, Remembered>();

  constructor(private readonly store: Store) {}

  static keyOf(caller: Caller, { path, branch, at, format, canonical, portableNames }: pb.ExportRequest): string {
    const fields = [identityOf(caller), path, branch, at, format, canonical, portableNames];
    return createHash("sha256").update(JSON.stringify(fields)).digest("base64");
  }

  remember(key: string, entry: Remembered): void {
    this.entries.delete(key);
    this.entries.set(key, entry);
    const [oldest = ""] = this.entries.keys();
    if (this.entries.size > MAX_ENTRIES) this.entries.delete(oldest);
  }

  /** Returns the summary, if it is still right at the position `head`. */
  async find(key: string, scope: Scope, head: number, signal: AbortSignal): Promise<pb.ExportSummary | undefined> {
    const entry = this.entries.get(key);
    if (!entry || head - entry.position > MAX_EVENTS) return undefined;
    if (head <= entry.position) return entry.summary;
    const trusted = { ...scope, pass: undefined, rights: TRUSTED_RIGHTS };
    const range = { from: entry.position + 1, until: head };
    for await (const { parts } of this.store.read(trusted, storeMethods.readLog, range, signal)) {
      if (!parts.every((part) => isHarmless(pb.Event.decode(part), entry))) return undefined;
    }
    this.remember(key, { ...entry, position: head });
    return entry.summary;
  }
}

function isHarmless({ body, lastPart }: pb.Event, { follows }: Remembered): boolean {
  if (body?.$case === "commit") return lastPart === 0 && body.value.branch !== follows;
  return body?.$case === "locksChanged" || body?.$case === "unitChanged" || body?.$case === "validationChanged";
}
