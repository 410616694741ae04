import { decodeChange, type Class, type Metamodel } from "@orrery/model";
import { featureChanges } from "../objects/notifications.js";
import type { FeatureChange } from "../objects/object-events.js";

export interface ObjectChange {
  readonly id: string;
  readonly kind: "create" | "update" | "delete";
  readonly class: Class;
  readonly version: number;
  /** References are ids. `$container` and `$resource` tell of a move. */
  readonly deltas: readonly FeatureChange[];
}

/** Changes to objects, and the ids of those by kind. */
export interface ChangeSet {
  readonly created: readonly string[];
  readonly changed: readonly string[];
  readonly deleted: readonly string[];
  readonly changes: readonly ObjectChange[];
}

export function objectChange(bytes: Uint8Array, metamodel: Metamodel, idsOnly = false): ObjectChange {
  const { id, kind, class: type, version, deltas } = decodeChange(bytes, metamodel);
  return { id, kind, class: type as Class, version, deltas: idsOnly ? [] : deltas.flatMap((x) => featureChanges(x)) };
}

/** Decodes on first use: most listeners never look at most of a large commit. */
class LazyChanges {
  private decoded: ObjectChange[] | undefined;
  private readonly ids: Partial<Record<ObjectChange["kind"], string[]>> = {};

  constructor(
    private readonly encoded: readonly Uint8Array[],
    private readonly metamodel: Metamodel,
    private readonly idsOnly: boolean,
  ) {}

  get all(): ObjectChange[] {
    return (this.decoded ??= this.encoded.map((bytes) => objectChange(bytes, this.metamodel, this.idsOnly)));
  }

  idsOf(kind: ObjectChange["kind"]): string[] {
    return (this.ids[kind] ??= this.all.flatMap((change) => (change.kind === kind ? [change.id] : [])));
  }
}

const LAZY = Symbol("orrery.changes");

/** Shared by all change sets, since getters of its own would give each a shape of its own. */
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

/** Adds the changes to `header`, and returns that. */
export function withChanges<Header extends object>(
  header: Header,
  encoded: readonly Uint8Array[],
  metamodel: Metamodel,
  idsOnly = false,
): Header & ChangeSet {
  Object.defineProperty(header, LAZY, { value: new LazyChanges(encoded, metamodel, idsOnly) });
  return Object.defineProperties(header, GETTERS) as Header & ChangeSet;
}
