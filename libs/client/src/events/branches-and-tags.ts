/** Branches and tags as programs see them. */
import { MAIN_BRANCH, type Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { publicPoint, type Point } from "../session/points.js";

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

/** A name for a fixed point. */
export interface Tag extends Point {
  readonly name: string;
}

export function publicBranch(branches: Branches, { id, name, parent, base }: pb.Branch): Branch {
  const above = id === MAIN_BRANCH ? null : branches.pathOf(parent);
  return { id, name, path: above === null ? name : `${above}/${name}`, parent: above, base };
}

export function publicTag(branches: Branches, { name, point }: pb.Tag): Tag {
  return { name, ...publicPoint(branches, point) };
}
