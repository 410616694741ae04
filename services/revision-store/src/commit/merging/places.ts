/** Finds where objects are in the tree of folders, resources and containers, by reading only their ancestors. */
import { labelOf, parentOf, ROOT_ID, type Class, type Limited, type Objects, type Revision } from "@orrery/model";
import { revisionOf, type Revisions } from "../../storage/revisions.js";

const GMF_NOTATION = /^http:\/\/www\.eclipse\.org\/gmf\/runtime\/[\d.]+\/notation$/;
/** Sirius stores a second tree beside the notation, with a copy of each shape's label and style. Its tables are alike. */
const SIRIUS_DIAGRAM = /^http:\/\/www\.eclipse\.org\/sirius\/(diagram\/)?[\d.]+#D(Diagram|Representation)(Element)?$/;

export interface OwnedRevision {
  readonly revision: Revision;
  /** The id of an object's resource or of a node's folder. It is empty if that is not known. */
  readonly owningNode: string;
}

/** A state whose objects can also be read with their owning nodes. */
export interface PlacedState extends Objects {
  locate(ids: readonly string[]): Promise<OwnedRevision[]>;
}

interface TreeEntry {
  readonly parent: string;
  readonly owningNode: string;
  readonly label: string;
  readonly isLayout: boolean;
}

export function placedState(stored: Revisions): PlacedState {
  return {
    get: (ids) => stored.get(ids),
    async locate(ids) {
      const found: OwnedRevision[] = [];
      for await (const page of stored.byId(ids)) {
        // A container's long lists of children are not needed, so they stay encoded.
        for (const x of page) found.push({ revision: revisionOf(x, stored.metamodel, true), owningNode: x.owningNode });
      }
      return found;
    },
  };
}

/** The part of one state's tree that has been loaded. It has neither hidden objects nor the root folder. */
export class PartialTree {
  private readonly entries = new Map<string, TreeEntry>();
  private readonly asked = new Set(["", ROOT_ID]);

  constructor(private readonly state: PlacedState) {}

  /** Loads objects and all of their ancestors, with one read for each level. */
  async load(ids: readonly string[]): Promise<void> {
    const missing = [...new Set(ids)].filter((id) => !this.asked.has(id));
    if (missing.length === 0) return;
    for (const id of missing) this.asked.add(id);
    const above: string[] = [];
    for (const { revision, owningNode } of await this.state.locate(missing)) {
      if ((revision as Limited).access === "NONE") continue;
      const parent = (parentOf(revision) as string | undefined) ?? "";
      const label = labelOf(revision.id, revision);
      this.entries.set(revision.id, { parent, owningNode, label, isLayout: isLayout(revision.class) });
      above.push(parent, owningNode);
    }
    await this.load(above);
  }

  get(id: string): TreeEntry | undefined {
    return this.entries.get(id);
  }

  /** Returns an object's parent, or its resource if the parent is hidden. It is empty at the top of the tree. */
  parentOf(id: string): string {
    const entry = this.entries.get(id);
    return (entry && [entry.parent, entry.owningNode].find((above) => this.entries.has(above))) ?? "";
  }

  /** Tells whether an object is one of `roots` or is inside one of them. */
  isWithin(id: string, roots: ReadonlySet<string>): boolean {
    for (let at = id; at !== ""; at = this.parentOf(at)) if (roots.has(at)) return true;
    return false;
  }
}

function isLayout(type: Class): boolean {
  return (
    GMF_NOTATION.test(type.package.nsUri) || SIRIUS_DIAGRAM.test(type.qualifiedName) || type.superTypes.some(isLayout)
  );
}
