import { historyMethods, type pb } from "@orrery/protocol";
import { publicBranch, type Branch } from "../../events/branches-and-tags.js";
import { findPoint, timeOf, type Moment } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

/** The point from which a new branch starts. */
export interface CreateBranchOptions extends CallOptions {
  /** The parent branch. The default is `MAIN`, or the tag's branch if `at` names a tag. */
  readonly parent?: string | undefined;
  /** The position, time or tag of the fork. The default is the present, which a `Date` in the future also means. */
  readonly at?: Moment | undefined;
}

/**
 * Manages the repository's branches. It is available as `session.branches`. Give a branch by its path, or by its name
 * if that is unique.
 */
export class SessionBranches {
  /** @internal */
  constructor(private readonly session: SessionState) {}

  /** Lists all branches, oldest first. */
  async list(options: CallOptions = {}): Promise<Branch[]> {
    const branches = await this.session.currentBranches(options.signal);
    return branches.listed.map((branch) => publicBranch(branches, branch));
  }

  /** Returns the branch that has an id or a path, or null if there is none. */
  async get(idOrPath: number | string, options: CallOptions = {}): Promise<Branch | null> {
    const branches = await this.session.currentBranches(options.signal);
    const found =
      typeof idOrPath === "number" ? branches.listed.find(({ id }) => id === idOrPath) : branches.find(idOrPath);
    return found ? publicBranch(branches, found) : null;
  }

  /**
   * Creates a branch, which copies no data. The name must not be empty, contain `/`, or equal the name of a sibling.
   *
   * @example
   * ```ts
   * const { path } = await session.branches.create("review");
   * const tx = await session.openTransaction({ branch: path });
   * ```
   */
  async create(name: string, { parent, at, signal }: CreateBranchOptions = {}): Promise<Branch> {
    const time = at instanceof Date ? timeOf(at) : undefined;
    const base = await findPoint(this.session, { branch: parent, at: time === undefined ? at : null }, signal);
    return this.result(
      await this.session.requireClient().append(historyMethods.createBranch, { name, base, time }, signal),
    );
  }

  /**
   * Renames a branch, which keeps its id. `MAIN` cannot be renamed.
   *
   * @throws `NOT_FOUND` if there is no such branch.
   */
  async rename(branch: string, name: string, { signal }: CallOptions = {}): Promise<Branch> {
    const { id } = (await this.session.currentBranches(signal)).requireNamed(branch);
    return this.result(await this.session.requireClient().append(historyMethods.renameBranch, { id, name }, signal));
  }

  /**
   * Deletes a branch and its sub-branches, with their tags and lock areas. Their views are closed.
   *
   * @returns The paths of all deleted branches.
   * @throws `NOT_FOUND` if there is no such branch.
   */
  async delete(branch: string, { signal }: CallOptions = {}): Promise<string[]> {
    const { id } = (await this.session.currentBranches(signal)).requireNamed(branch);
    const { deleted } = await this.session.requireClient().append(historyMethods.deleteBranch, { id }, signal);
    return deleted.map((gone) => this.session.branches.pathOf(gone));
  }

  private result({ branch }: { branch?: pb.Branch | undefined }): Branch {
    return publicBranch(this.session.branches, branch as pb.Branch);
  }
}
