import { MAIN_BRANCH, type Branches } from "@orrery/model";
import { historyMethods, type pb } from "@orrery/protocol";
import { currentBranches, followerOf, linkOf } from "../../session/session-state.js";
import type { Session } from "../../api/session.js";
import type { CallOptions } from "../../objects/nodes.js";
import { findPoint, timeOf, type Moment } from "../../session/points.js";

/** As it was when it was read. */
export interface Branch {
  /** Stays when it is renamed, and is never used again. */
  readonly id: number;
  readonly name: string;
  readonly path: string;
  /** The parent's path, or null for `MAIN`. */
  readonly parent: string | null;
  /** It starts from its parent's state at this position. */
  readonly base: number;
}

export interface CreateBranchOptions extends CallOptions {
  /** Default: `MAIN`, or the branch of a tag in `at`. */
  readonly parent?: string | undefined;
  /** Where it starts. Default: now, which a `Date` in the future also means. */
  readonly at?: Moment | undefined;
}

/** Give a branch's path. Its name will do if no other branch has it. */
export class SessionBranches {
  /** @internal */
  constructor(private readonly session: Session) {}

  /** Oldest first. */
  async list(options: CallOptions = {}): Promise<Branch[]> {
    const branches = await currentBranches(this.session, options.signal);
    return branches.listed.map((branch) => publicBranch(branches, branch));
  }

  async get(idOrPath: number | string, options: CallOptions = {}): Promise<Branch | null> {
    const branches = await currentBranches(this.session, options.signal);
    const found =
      typeof idOrPath === "number" ? branches.listed.find(({ id }) => id === idOrPath) : branches.find(idOrPath);
    return found ? publicBranch(branches, found) : null;
  }

  /** Copies nothing. */
  async create(name: string, { parent, at, signal }: CreateBranchOptions = {}): Promise<Branch> {
    const time = at instanceof Date ? timeOf(at) : undefined;
    const base = await findPoint(this.session, { branch: parent, at: time === undefined ? at : null }, signal);
    return this.result(await linkOf(this.session).append(historyMethods.createBranch, { name, base, time }, signal));
  }

  async rename(branch: string, name: string, { signal }: CallOptions = {}): Promise<Branch> {
    const { id } = (await currentBranches(this.session, signal)).requireNamed(branch);
    return this.result(await linkOf(this.session).append(historyMethods.renameBranch, { id, name }, signal));
  }

  /** With the branches below it, and their tags and lock areas. Views of them close. Gives the paths of all that went. */
  async delete(branch: string, { signal }: CallOptions = {}): Promise<string[]> {
    const { id } = (await currentBranches(this.session, signal)).requireNamed(branch);
    const { deleted } = await linkOf(this.session).append(historyMethods.deleteBranch, { id }, signal);
    return deleted.map((gone) => followerOf(this.session).branches.pathOf(gone));
  }

  private result({ branch }: { branch?: pb.Branch | undefined }): Branch {
    return publicBranch(followerOf(this.session).branches, branch as pb.Branch);
  }
}

export function publicBranch(branches: Branches, { id, name, parent, base }: pb.Branch): Branch {
  const above = id === MAIN_BRANCH ? null : branches.pathOf(parent);
  return { id, name, path: above === null ? name : `${above}/${name}`, parent: above, base };
}
