/**
 * Filters a feed's events by one user's access, without loading any object. This works when a commit's paths and
 * classes determine the access, which is true of nearly every commit. The store is asked once about each combination of
 * them. Work that subscribers can share is done once for each event.
 */
import { isPublic, limitByAccess, withBody } from "@orrery/policy/events";
import { pb, type internal } from "@orrery/protocol";
import type { Admission } from "../auth/pass.js";

const { UNSPECIFIED, READ, WRITE } = pb.Access;
const MAX_VERDICTS = 4096;

export type JudgeClasses = (request: internal.JudgeClassesRequest) => Promise<internal.JudgeClassesResponse>;

/** Returns the event parts as the user may see them, or undefined if only the store can filter them. */
export async function filterByAccess(
  parts: readonly Uint8Array[],
  admission: Admission,
  judge: JudgeClasses,
): Promise<Uint8Array[] | undefined> {
  const filtered: Uint8Array[] = [];
  for (const part of parts) {
    const decoded = decodedPartOf(part);
    if (decoded instanceof CommitPart) {
      if (admission.least === WRITE) filtered.push(decoded.unlimited);
      else if (!decoded.isPlain) return undefined;
      else {
        const variant = decoded.variantFor(await verdictsOn(decoded, admission, judge));
        if (!variant) return undefined;
        filtered.push(variant);
      }
    } else if (isShownWhole(decoded, admission)) filtered.push(part);
    else return undefined;
  }
  return filtered;
}

/**
 * Whether the user may see all of an event that is not a commit. A slice may belong to a commit, so it needs write
 * access.
 */
function isShownWhole(event: pb.Event, { least, user }: Admission): boolean {
  const { body } = event;
  if (least >= (body?.$case === "slice" ? WRITE : READ) || isPublic(event)) return true;
  return (
    body?.$case === "locksChanged" &&
    event.lastPart === 0 &&
    body.value.changes.every(({ holder }) => holder?.user === user)
  );
}

const decodedParts = new WeakMap<Uint8Array, pb.Event | CommitPart>();

function decodedPartOf(part: Uint8Array): pb.Event | CommitPart {
  let decoded = decodedParts.get(part);
  if (!decoded) {
    const event = pb.Event.decode(part);
    decoded = event.body?.$case === "commit" ? new CommitPart(event, event.body.value) : event;
    decodedParts.set(part, decoded);
  }
  return decoded;
}

function verdictsOn(part: CommitPart, { verdicts }: Admission, judge: JudgeClasses): Promise<readonly pb.Access[]> {
  const { key, question } = part;
  let verdict = verdicts.get(key);
  if (!verdict) {
    if (verdicts.size >= MAX_VERDICTS) verdicts.clear();
    verdict = judge(question).then(({ access }) => access);
    verdicts.set(key, verdict);
    verdict.catch(() => verdicts.delete(key));
  }
  return verdict;
}

class CommitPart {
  readonly isPlain: boolean;
  readonly question: internal.JudgeClassesRequest;
  readonly key: string;
  /** The class number of each change. */
  private readonly classes: readonly number[];
  private readonly variants = new Map<string, Uint8Array>();

  constructor(
    private readonly event: pb.Event,
    private readonly commit: pb.Commit,
  ) {
    const { branch, paths, changes } = commit;
    this.isPlain = paths.length > 0 && event.lastPart === 0;
    this.classes = this.isPlain ? changes.map((change) => pb.ObjectChange.decode(change).classNumber) : [];
    this.question = { branch, paths, classes: [...new Set(this.classes)] };
    this.key = JSON.stringify(this.question);
  }

  get unlimited(): Uint8Array {
    return this.variant("", () => ({ ...this.commit, paths: [] }));
  }

  variantFor(verdicts: readonly pb.Access[]): Uint8Array | undefined {
    if (verdicts.includes(UNSPECIFIED)) return undefined;
    const accessTo = (type: number): pb.Access => verdicts[this.question.classes.indexOf(type)] ?? pb.Access.NONE;
    return this.variant(verdicts.join(), () => limitByAccess(this.commit, this.classes.map(accessTo)));
  }

  private variant(key: string, make: () => pb.Commit | undefined): Uint8Array {
    let bytes = this.variants.get(key);
    if (!bytes) {
      const value = make();
      bytes = pb.Event.encode(withBody(this.event, value && { $case: "commit", value })).finish();
      this.variants.set(key, bytes);
    }
    return bytes;
  }
}
