/** Branches and tags as programs see them. */
import { MAIN_BRANCH, type Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { publicPoint, type Point } from "../session/points.js";

/** A branch, as it was when it was read. The object is not updated when the branch is renamed or deleted. */
export interface Branch {
  /** The branch's id, which survives a rename and is never reused. */
  readonly id: number;
  /** The branch's name, which is unique among its siblings. */
  readonly name: string;
  /** The names of the branch's ancestors and its own, separated by slashes, as in `MAIN/review`. */
  readonly path: string;
  /** The parent's path, or null for `MAIN`. */
  readonly parent: string | null;
  /** The position of the fork. The branch starts from its parent's state at this position. */
  readonly base: number;
}

/** A unique name for a fixed point. */
export interface Tag extends Point {
  /** The tag's name. */
  readonly name: string;
}

export function publicBranch(branches: Branches, { id, name, parent, base }: pb.Branch): Branch {
  const above = id === MAIN_BRANCH ? null : branches.pathOf(parent);
  return { id, name, path: above === null ? name : `${above}/${name}`, parent: above, base };
}

export function publicTag(branches: Branches, { name, point }: pb.Tag): Tag {
  return { name, ...publicPoint(branches, point) };
}
