import { queryMethods, type pb } from "@orrery/protocol";
import { resolvePoint, type PointOptions } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { QueryResults, wireBound } from "../queries/results.js";
import { publicViolation, type Violation } from "./violation.js";

/** The point to validate, and the limits of the check. */
export interface ValidateOptions extends PointOptions, CallOptions {
  /** The maximum number of violations to report. By default there is no limit. */
  readonly limit?: number;
  /** How long the server may work on the check, in milliseconds. The default and the maximum are 5 minutes. */
  readonly timeoutMs?: number;
}

/** Checks lower bounds, IDs, keys and invariants on the server. It is available as `session.validation`. */
export class Validation {
  /** @internal */
  constructor(private readonly session: SessionState) {}

  /**
   * Finds the violations of the committed objects in a resource, or anywhere below a folder. By default it checks the
   * whole repository at the head of `MAIN`.
   *
   * @example
   * ```ts
   * for await (const { path, message } of session.validation.check("/demo")) console.log(path, message);
   * ```
   */
  check(path = "/", options: ValidateOptions = {}): QueryResults<Violation> {
    const { session } = this;
    const { limit, signal } = options;
    return new QueryResults(async function* () {
      const { point } = await resolvePoint(session, options, signal);
      const request = { point, path, limit: wireBound(limit), timeoutMs: wireBound(options.timeoutMs) };
      // A broken stream restarts from the beginning, so violations can arrive twice.
      const seen = new Set<string>();
      const isNew = ({ object, message }: pb.Violation): boolean => {
        const key = `${object} ${message}`;
        if (seen.has(key)) return false;
        seen.add(key);
        return true;
      };
      for await (const { violations } of session.requireClient().read(queryMethods.validate, () => request, signal)) {
        yield violations.filter(isNew).map(publicViolation);
      }
    }, limit);
  }

  /**
   * Sets whether a branch rejects, with `INVALID_MODEL`, a commit that leaves any object that it touches invalid.
   *
   * @throws `NOT_FOUND` if there is no such branch.
   */
  async setEnforced(branch: string, enforced: boolean, { signal }: CallOptions = {}): Promise<void> {
    const { id } = (await this.session.currentBranches(signal)).requireNamed(branch);
    await this.session.requireClient().append(queryMethods.setValidation, { branch: id, enforced }, signal);
  }

  /** Returns the sorted paths of the branches that enforce validation. */
  async enforcedBranches({ signal }: CallOptions = {}): Promise<string[]> {
    const { enforcedBranches } = await this.session.requireClient().ask(queryMethods.getValidation, {}, signal);
    const branches = await this.session.currentBranches(signal);
    return enforcedBranches.map((id) => branches.pathOf(id)).sort();
  }
}
