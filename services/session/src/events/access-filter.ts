/**
 * Filters the events in a feed for one user, without reading an object. That works for a commit whose paths and classes
 * decide the access, which is nearly every one: the store is asked once about each such combination. All that can be
 * shared between subscribers is worked out once for each event.
 */
import { isPublic, limitByAccess, withBody } from "@orrery/policy/events";
import { pb, type internal } from "@orrery/protocol";
import type { Admission } from "../auth/pass.js";

const { UNSPECIFIED, READ, WRITE } = pb.Access;
const MAX_VERDICTS = 4096;

export type JudgeClasses = (request: internal.JudgeClassesRequest) => Promise<internal.JudgeClassesResponse>;

/** Undefined: only the store can filter these. */
export async function sift(
  parts: readonly Uint8Array[],
  admission: Admission,
  judge: JudgeClasses,
): Promise<Uint8Array[] | undefined> {
  const sifted: Uint8Array[] = [];
  for (const part of parts) {
    const known = knowledgeOf(part);
    if (known instanceof CommitPart) {
      if (admission.least === WRITE) sifted.push(known.unlimited);
      else if (!known.isPlain) return undefined;
      else {
        const variant = known.variantFor(await verdictsOn(known, admission, judge));
        if (!variant) return undefined;
        sifted.push(variant);
      }
    } else if (isShownWhole(known, admission)) sifted.push(part);
    else return undefined;
  }
  return sifted;
}

/** Of an event that is no commit. A slice may be a piece of one. */
function isShownWhole(event: pb.Event, { least, user }: Admission): boolean {
  const { body } = event;
  if (least >= (body?.$case === "slice" ? WRITE : READ) || isPublic(event)) return true;
  return (
    body?.$case === "locksChanged" &&
    event.lastPart === 0 &&
    body.value.changes.every(({ holder }) => holder?.user === user)
  );
}

const knowledge = new WeakMap<Uint8Array, pb.Event | CommitPart>();

function knowledgeOf(part: Uint8Array): pb.Event | CommitPart {
  let known = knowledge.get(part);
  if (!known) {
    const event = pb.Event.decode(part);
    knowledge.set(part, (known = event.body?.$case === "commit" ? new CommitPart(event, event.body.value) : event));
  }
  return known;
}

function verdictsOn(part: CommitPart, { verdicts }: Admission, judge: JudgeClasses): Promise<readonly pb.Access[]> {
  const { key, question } = part;
  let verdict = verdicts.get(key);
  if (!verdict) {
    if (verdicts.size >= MAX_VERDICTS) verdicts.clear();
    verdicts.set(key, (verdict = judge(question).then(({ access }) => access)));
    verdict.catch(() => verdicts.delete(key));
  }
  return verdict;
}

class CommitPart {
  readonly isPlain: boolean;
  readonly question: internal.JudgeClassesRequest;
  readonly key: string;
  /** Of each change. */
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
