/**
 * Finds the labels and paths of objects for a reader that follows the log. It keeps only the values that name or place
 * an object, and applies each commit to them, so a commit to objects that were seen before needs no query.
 */
import {
  applyChange,
  CONTAINER,
  joinPath,
  labelOf,
  NAME,
  namingFeatures,
  NODE_CLASS,
  parentOf,
  RESOURCE,
  ROOT_ID,
  singleOf,
  type Change,
  type Class,
  type Feature,
  type Metamodel,
  type Revision,
} from "@orrery/model";
import { revisionOf, type Revisions } from "../../storage/revisions.js";

const MAX_BYTES = 8 * 1024 * 1024;
/** An estimate of the memory that an object takes besides its slots and texts. */
const OBJECT_BYTES = 300;
const SLOT_BYTES = 8;

interface BranchObjects {
  readonly metamodel: Metamodel;
  readonly objects: Map<string, Revision>;
  /** The size of all that has been added, including what has been replaced since. */
  bytes: number;
}

export class NameCache {
  private readonly branches = new Map<number, BranchObjects>();

  /** Every commit of the branch up to the point must have been given to `Names.apply`, or been followed by `forget`. */
  at(stored: Revisions): Names {
    const { point, metamodel } = stored;
    let bytes = 0;
    for (const branch of this.branches.values()) bytes += branch.bytes;
    if (bytes > MAX_BYTES) this.branches.clear();
    let known = this.branches.get(point.branch);
    if (known?.metamodel !== metamodel) {
      known = { metamodel, objects: new Map(), bytes: 0 };
      this.branches.set(point.branch, known);
    }
    return new Names(stored, known);
  }

  forget(branch: number): void {
    this.branches.delete(branch);
  }
}

/** The labels and paths at one point. Both are null for an object that does not exist there, or was not loaded. */
export class Names {
  constructor(
    private readonly stored: Revisions,
    private readonly known: BranchObjects,
  ) {}

  /** Loads the objects and their ancestors, with one query for each level that has unknown objects. */
  async load(ids: readonly string[]): Promise<void> {
    const { objects, metamodel } = this.known;
    for (let level = ids; level.length > 0;) {
      const unknown = [...new Set(level)].filter((id) => !objects.has(id));
      for await (const page of this.stored.byId(unknown)) {
        for (const object of page) this.keep(revisionOf(object, metamodel, true));
      }
      // The ancestors of a known object are known too.
      level = unknown.flatMap((id) => this.parentOf(id) ?? []);
    }
  }

  /** Moves on to the state after the next commit. The objects that it updates must have been loaded. */
  async apply(changes: readonly Change[]): Promise<void> {
    const { objects } = this.known;
    for (const change of changes) {
      const deltas = change.deltas.filter(({ feature }) => isKept(change.class as Class, feature));
      if (change.kind === "delete") objects.delete(change.id);
      else if (change.kind === "create" || deltas.length > 0) {
        this.keep(applyChange(objects.get(change.id), { ...change, deltas }));
      }
    }
    // An ancestor that is still unknown is not part of the commit, so its stored state is still right.
    await this.load(changes.flatMap(({ id }) => this.parentOf(id) ?? []));
  }

  labelOf(id: string): string | null {
    const object = this.known.objects.get(id);
    return object ? labelOf(id, object) : null;
  }

  /** Returns the path of a node, or of the resource that an object is in. */
  pathOf(id: string): string | null {
    const names: string[] = [];
    for (let next: string | undefined = id; next !== ROOT_ID; next = this.parentOf(next)) {
      const object = next === undefined ? undefined : this.known.objects.get(next);
      if (next === undefined || !object) return null;
      if (object.class.isA(NODE_CLASS)) names.push(singleOf(object, NAME) as string);
    }
    return joinPath(names.reverse());
  }

  private parentOf(id: string): string | undefined {
    const object = this.known.objects.get(id);
    return object && (parentOf(object) as string | undefined);
  }

  private keep({ id, class: type, version, values: all }: Revision): void {
    const values = type.slots.map((feature, slot) => (isKept(type, feature) ? all[slot] : undefined));
    this.known.objects.set(id, { id, class: type, version, values });
    this.known.bytes += OBJECT_BYTES;
    for (const value of values) this.known.bytes += SLOT_BYTES + (typeof value === "string" ? value.length : 0);
  }
}

function isKept(type: Class, feature: Feature): boolean {
  return feature === CONTAINER || feature === RESOURCE || namingFeatures(type).includes(feature);
}
