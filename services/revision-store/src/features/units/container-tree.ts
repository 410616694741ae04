import { containerOf, NODE_CLASS, RESOURCE, singleOf, type Revision } from "@orrery/model";
import type { ReadRevisions } from "../../commit/judged-states.js";

/** The containers and resources above some objects. They are read one level at a time. */
export class ContainerTree {
  private constructor(private readonly revisions: ReadonlyMap<string, Revision>) {}

  static async of(ids: Iterable<string>, read: ReadRevisions): Promise<ContainerTree> {
    const revisions = new Map<string, Revision>();
    for (let level = [...ids]; level.length > 0;) {
      const found = await read(level);
      for (const [id, revision] of found) revisions.set(id, revision);
      level = [...new Set([...found.values()].flatMap(parentsOf))].filter((id) => !revisions.has(id));
    }
    return new ContainerTree(revisions);
  }

  get(id: string): Revision | undefined {
    return this.revisions.get(id);
  }

  /** Returns everything that directly or indirectly contains an object. */
  above(id: string): Set<string> {
    const line = new Set([id]);
    for (const step of line) {
      const revision = this.revisions.get(step);
      if (revision) for (const parent of parentsOf(revision)) line.add(parent);
    }
    line.delete(id);
    return line;
  }
}

/**
 * An object that is contained across resources has two parents. Nodes have none here, because a folder cannot be a
 * unit.
 */
function parentsOf(revision: Revision): string[] {
  if (revision.class.isA(NODE_CLASS)) return [];
  return [containerOf(revision), singleOf(revision, RESOURCE)].filter((id) => typeof id === "string");
}
