import { FOLDER_CLASS, joinPath, splitPath, type Revision } from "@orrery/model";
import type { Tree } from "./tree.js";

/** The folder of the repository that a working copy shows. It translates between the two kinds of path. */
export class Scope {
  private readonly prefix: string;

  constructor(readonly path: string) {
    this.prefix = joinPath([...splitPath(path), ""]);
  }

  /** Returns the path in the repository for one in the working copy. */
  absolute(relative: string): string {
    return relative === "" ? this.path : this.prefix + relative;
  }

  /** Returns the path in the working copy, or undefined for one that is not below its folder. */
  relative(absolute: string): string | undefined {
    return absolute.startsWith(this.prefix) && absolute !== this.prefix
      ? absolute.slice(this.prefix.length)
      : undefined;
  }

  /** Returns the path in the working copy of the node that is or holds an object. */
  pathOf(tree: Tree, id: string): string | undefined {
    const node = tree.nodeOf(id);
    return node === undefined ? undefined : this.relative(tree.pathOf(node));
  }

  /** Returns the nodes of the models and the other files by their paths in the working copy. */
  filesOf(tree: Tree): Map<string, Revision> {
    const files = new Map<string, Revision>();
    for (const [absolute, node] of tree.paths) {
      const path = this.relative(absolute);
      if (path !== undefined && node.class !== FOLDER_CLASS) files.set(path, node);
    }
    return files;
  }
}

/** Whether a path in a working copy is one of some others, or lies below one. The empty path is the top folder. */
export function isAtOrBelow(path: string, others: readonly string[]): boolean {
  return others.some((other) => other === "" || path === other || path.startsWith(`${other}/`));
}
