import { pb, queryMethods } from "@orrery/protocol";
import { resolvePoint, type PointOptions } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { QueryResults, wireBound } from "../queries/results.js";

export interface ValidateOptions extends PointOptions, CallOptions {
  /** The most violations wanted. */
  readonly limit?: number;
  /** How long the server may work on it. Default, and at most: 5 minutes. */
  readonly timeoutMs?: number;
}

/** One rule that one object breaks. */
export interface Violation {
  readonly kind: "lowerBound" | "duplicateId" | "duplicateKey" | "invariant";
  /** The object's id. */
  readonly object: string;
  /** Of the object's resource. */
  readonly path: string;
  /** The name of the feature, or of the invariant. */
  readonly rule: string;
  readonly message: string;
}

const KINDS = new Map<pb.ViolationKind, Violation["kind"]>([
  [pb.ViolationKind.LOWER_BOUND, "lowerBound"],
  [pb.ViolationKind.DUPLICATE_ID, "duplicateId"],
  [pb.ViolationKind.DUPLICATE_KEY, "duplicateKey"],
]);

/** Lower bounds, IDs, keys and invariants, checked on the server. */
export class Validation {
  /** @internal */
  constructor(private readonly session: SessionState) {}

  /** What the committed objects in a resource, or anywhere below a folder, break. */
  check(path = "/", options: ValidateOptions = {}): QueryResults<Violation> {
    const { session } = this;
    const { limit, signal } = options;
    return new QueryResults(async function* () {
      const { point } = await resolvePoint(session, options, signal);
      const request = { point, path, limit: wireBound(limit), timeoutMs: wireBound(options.timeoutMs) };
      // A stream that breaks starts again.
      const seen = new Set<string>();
      const isNew = ({ object, message }: pb.Violation): boolean => seen.size < seen.add(`${object} ${message}`).size;
      for await (const { violations } of session.requireClient().read(queryMethods.validate, () => request, signal)) {
        yield violations.filter(isNew).map((found) => ({ ...found, kind: KINDS.get(found.kind) ?? "invariant" }));
      }
    }, limit);
  }

  /** Makes a branch refuse, or take again, the commits that leave an object which they touch invalid. */
  async setEnforced(branch: string, enforced: boolean, { signal }: CallOptions = {}): Promise<void> {
    const { id } = (await this.session.currentBranches(signal)).requireNamed(branch);
    await this.session.requireClient().append(queryMethods.setValidation, { branch: id, enforced }, signal);
  }

  /** By their paths. */
  async enforcedBranches({ signal }: CallOptions = {}): Promise<string[]> {
    const { enforcedBranches } = await this.session.requireClient().ask(queryMethods.getValidation, {}, signal);
    const branches = await this.session.currentBranches(signal);
    return enforcedBranches.map((id) => branches.pathOf(id)).sort();
  }
}
