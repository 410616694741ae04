import { decodeChange, type Class, type Metamodel } from "@orrery/model";
import { featureChanges, type FeatureChange } from "../views/notifications.js";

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

/** The changes are decoded on first use: most listeners never look at most of a large commit. */
export function withChanges<Header extends object>(
  header: Header,
  encoded: readonly Uint8Array[],
  metamodel: Metamodel,
  idsOnly = false,
): Header & ChangeSet {
  let decoded: ObjectChange[] | undefined;
  const changes = (): ObjectChange[] => (decoded ??= encoded.map((bytes) => objectChange(bytes, metamodel, idsOnly)));
  const ids: Partial<Record<ObjectChange["kind"], string[]>> = {};
  const idsOf = (kind: ObjectChange["kind"]): string[] =>
    (ids[kind] ??= changes().flatMap((change) => (change.kind === kind ? [change.id] : [])));
  return {
    ...header,
    get created() {
      return idsOf("create");
    },
    get changed() {
      return idsOf("update");
    },
    get deleted() {
      return idsOf("delete");
    },
    get changes() {
      return changes();
    },
  };
}
