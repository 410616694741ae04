import { historyMethods, type pb } from "@orrery/protocol";
import { publicBranch, type Branch } from "../../events/branches-and-tags.js";
import { findPoint, timeOf, type Moment } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

export interface CreateBranchOptions extends CallOptions {
  /** Default: `MAIN`, or the branch of a tag in `at`. */
  readonly parent?: string | undefined;
  /** Where it starts. Default: now, which a `Date` in the future also means. */
  readonly at?: Moment | undefined;
}

/** Give a branch's path. Its name will do if no other branch has it. */
export class SessionBranches {
  /** @internal */
  constructor(private readonly session: SessionState) {}

  /** Oldest first. */
  async list(options: CallOptions = {}): Promise<Branch[]> {
    const branches = await this.session.currentBranches(options.signal);
    return branches.listed.map((branch) => publicBranch(branches, branch));
  }

  async get(idOrPath: number | string, options: CallOptions = {}): Promise<Branch | null> {
    const branches = await this.session.currentBranches(options.signal);
    const found =
      typeof idOrPath === "number" ? branches.listed.find(({ id }) => id === idOrPath) : branches.find(idOrPath);
    return found ? publicBranch(branches, found) : null;
  }

  /** Copies nothing. */
  async create(name: string, { parent, at, signal }: CreateBranchOptions = {}): Promise<Branch> {
    const time = at instanceof Date ? timeOf(at) : undefined;
    const base = await findPoint(this.session, { branch: parent, at: time === undefined ? at : null }, signal);
    return this.result(
      await this.session.requireClient().append(historyMethods.createBranch, { name, base, time }, signal),
    );
  }

  async rename(branch: string, name: string, { signal }: CallOptions = {}): Promise<Branch> {
    const { id } = (await this.session.currentBranches(signal)).requireNamed(branch);
    return this.result(await this.session.requireClient().append(historyMethods.renameBranch, { id, name }, signal));
  }

  /** With the branches below it, and their tags and lock areas. Views of them close. Gives the paths of all that went. */
  async delete(branch: string, { signal }: CallOptions = {}): Promise<string[]> {
    const { id } = (await this.session.currentBranches(signal)).requireNamed(branch);
    const { deleted } = await this.session.requireClient().append(historyMethods.deleteBranch, { id }, signal);
    return deleted.map((gone) => this.session.branches.pathOf(gone));
  }

  private result({ branch }: { branch?: pb.Branch | undefined }): Branch {
    return publicBranch(this.session.branches, branch as pb.Branch);
  }
}
