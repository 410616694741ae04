import {
  Draft,
  emptySlots,
  listOf,
  type Change,
  type Class,
  type Feature,
  type Metamodel,
  type Value,
} from "@orrery/model";
import type { RealmObject } from "./realm-object.js";
import { SECURITY_URI } from "./realm-package.js";

/** Values by feature name. An object is given by its id, and a literal by its name. */
export type Values = Record<string, Value | readonly Value[]>;

/** Collects the changes of a commit that the system makes. The store completes the opposite ends of references. */
export class RealmEdit {
  private readonly drafts = new Map<string, { draft: Draft; kind: Change["kind"] }>();

  constructor(
    private readonly metamodel: Metamodel,
    private readonly newId: () => string,
  ) {}

  get changes(): Change[] {
    return [...this.drafts].map(([id, { draft, kind }]) => ({
      id,
      kind,
      class: draft.class,
      version: 0,
      deltas: draft.deltas(),
    }));
  }

  /** Creates an object and returns its id. `type` is a class, or the name of a class of the realm's package. */
  create(type: string | Class, values: Values = {}, id = this.newId()): string {
    const known = typeof type === "string" ? this.metamodel.requireClass(`${SECURITY_URI}#${type}`) : type;
    this.drafts.set(id, { draft: new Draft({ class: known, values: emptySlots(known) }), kind: "create" });
    this.add(id, values);
    return id;
  }

  /** Sets single values and appends to lists. The object may exist already, or be one that this edit creates. */
  add(object: string | RealmObject, values: Values): void {
    const draft = this.draftOf(object);
    for (const [name, given] of Object.entries(values)) {
      const feature = draft.class.slots.find((slot) => slot.name === name) as Feature;
      const literals = feature.dataType?.literals ?? [];
      for (const value of [given].flat()) {
        const stored = literals.find((literal) => literal.name === value)?.number ?? value;
        if (!feature.many) draft.set(feature, stored);
        else draft.edit(feature, { kind: "insert", index: listOf(draft, feature).length, values: [stored], to: 0 });
      }
    }
  }

  private draftOf(object: string | RealmObject): Draft {
    if (typeof object !== "string" && !this.drafts.has(object.id)) {
      this.drafts.set(object.id, { draft: new Draft(object.revision), kind: "update" });
    }
    return this.drafts.get(typeof object === "string" ? object : object.id)?.draft as Draft;
  }
}
