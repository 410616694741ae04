import { decodeChange, type Class, type Metamodel } from "@orrery/model";
import { featureChanges } from "../objects/notifications.js";
import type { FeatureChange } from "../objects/object-events.js";

/** The change of one object in a commit or a comparison. */
export interface ObjectChange {
  /** The object's id. */
  readonly id: string;
  /** Whether the object was created, changed or deleted. */
  readonly kind: "create" | "update" | "delete";
  /** The object's class. */
  readonly class: Class;
  /** The object's version after the change, or its last version if it was deleted. */
  readonly version: number;
  /**
   * The changes of the object's features, in which references are ids. A change of `$container` or `$resource` means
   * that the object moved. The list is empty if only ids were requested.
   */
  readonly deltas: readonly FeatureChange[];
}

/** A set of changes to objects. */
export interface ChangeSet {
  /** The ids of the objects that were created. */
  readonly created: readonly string[];
  /** The ids of the objects that were changed. */
  readonly changed: readonly string[];
  /** The ids of the objects that were deleted. */
  readonly deleted: readonly string[];
  /** The change of each object. */
  readonly changes: readonly ObjectChange[];
}

export function objectChange(bytes: Uint8Array, metamodel: Metamodel, idsOnly = false): ObjectChange {
  const { id, kind, class: type, version, deltas } = decodeChange(bytes, metamodel);
  return { id, kind, class: type as Class, version, deltas: idsOnly ? [] : deltas.flatMap((x) => featureChanges(x)) };
}

/** Decodes changes on first use, because most listeners never look at most of a large commit. */
class LazyChanges {
  private decoded: ObjectChange[] | undefined;
  private readonly ids: Partial<Record<ObjectChange["kind"], string[]>> = {};

  constructor(
    private readonly encoded: readonly Uint8Array[],
    private readonly metamodel: Metamodel,
    private readonly idsOnly: boolean,
  ) {}

  get all(): ObjectChange[] {
    this.decoded ??= this.encoded.map((bytes) => objectChange(bytes, this.metamodel, this.idsOnly));
    return this.decoded;
  }

  idsOf(kind: ObjectChange["kind"]): string[] {
    this.ids[kind] ??= this.all.flatMap((change) => (change.kind === kind ? [change.id] : []));
    return this.ids[kind];
  }
}

const LAZY = Symbol("orrery.changes");

/**
 * All change sets share these getters. V8 records an accessor's function in the object's hidden class, so new getters
 * for each change set would make each one slow to create and to read.
 */
const GETTERS = {
  created: getter((changes) => changes.idsOf("create")),
  changed: getter((changes) => changes.idsOf("update")),
  deleted: getter((changes) => changes.idsOf("delete")),
  changes: getter((changes) => changes.all),
};

function getter(read: (changes: LazyChanges) => unknown): PropertyDescriptor {
  return {
    enumerable: true,
    get(this: { [LAZY]: LazyChanges }) {
      return read(this[LAZY]);
    },
  };
}

/** Adds the members of a `ChangeSet` to `header`, and returns the same object. */
export function withChanges<Header extends object>(
  header: Header,
  encoded: readonly Uint8Array[],
  metamodel: Metamodel,
  idsOnly = false,
): Header & ChangeSet {
  Object.defineProperty(header, LAZY, { value: new LazyChanges(encoded, metamodel, idsOnly) });
  return Object.defineProperties(header, GETTERS) as Header & ChangeSet;
}
