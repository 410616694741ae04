/** Describes the changes of one commit, with names, labels, paths and values. */
import {
  isRetired,
  UNWRITTEN,
  valueToJson,
  type Change,
  type Class,
  type Delta,
  type Feature,
  type ListDelta,
  type Metamodel,
  type SingleDelta,
  type Value,
} from "@orrery/model";
import type { Names } from "./name-cache.js";

/** A reference in a description. Its label is filled in once all targets have been loaded together. */
interface Reference {
  readonly id: string;
  label: string | null;
}

/**
 * `names` must show the state before the commit, and shows the state after it when this returns. `earlier` is the
 * metamodel before the commit.
 */
export async function describeChanges(changes: readonly Change[], names: Names, earlier: Metamodel): Promise<object[]> {
  const values = new ValueDescriber(earlier);
  const features = changes.map((change) => values.describeFeatures(change));
  const ids = changes.map(({ id }) => id);
  const created = new Set(changes.flatMap(({ id, kind }) => (kind === "create" ? id : [])));
  await names.load([...ids, ...values.references.map(({ id }) => id)].filter((id) => !created.has(id)));

  // What the commit deletes keeps the label and the path that it had before.
  const before = ids.map((id) => ({ label: names.labelOf(id), path: names.pathOf(id) }));
  for (const reference of values.references) reference.label = names.labelOf(reference.id);
  await names.apply(changes);
  for (const reference of values.references) reference.label = names.labelOf(reference.id) ?? reference.label;

  return changes.map(({ id, kind, class: type, version }, index) => {
    const old = before[index] as (typeof before)[number];
    const path = names.pathOf(id) ?? old.path;
    return {
      kind,
      id,
      class: type?.name,
      package: type?.package.nsUri,
      label: names.labelOf(id) ?? old.label,
      path,
      ...(kind === "update" && path !== old.path && { oldPath: old.path }),
      version,
      features: features[index],
    };
  });
}

class ValueDescriber {
  readonly references: Reference[] = [];

  constructor(private readonly earlier: Metamodel) {}

  describeFeatures(change: Change): object[] {
    const type = change.class as Class;
    const deltas = change.deltas.filter(({ feature }) => feature !== UNWRITTEN);
    // A migration unsets a retired feature and sets its successor. To a reader, two of one name are a single change.
    const singles = deltas.filter((delta) => !delta.edits);
    const retired = singles.filter(({ feature }) => isRetired(type, feature));
    const namesakeOf = (delta: Delta, among: SingleDelta[]): SingleDelta | undefined =>
      among.find((other) => other !== delta && other.feature.name === delta.feature.name);
    return deltas.flatMap((delta) => {
      if (delta.edits) return this.describeList(delta);
      if (!retired.includes(delta)) return this.describeSingle(change, namesakeOf(delta, retired) ?? delta, delta);
      const current = singles.filter((other) => !retired.includes(other));
      return namesakeOf(delta, current) ? [] : this.describeSingle(change, delta, delta);
    });
  }

  /** An unset feature shows the default that a program read at the time, which an evolution may have changed. */
  private describeSingle({ kind, class: type }: Change, from: SingleDelta, to: SingleDelta): object {
    const { name, unsettable } = to.feature;
    const before = kind === "create" ? undefined : this.earlier.feature(from.feature.number);
    const after = kind === "delete" ? undefined : type?.feature(name);
    return {
      name,
      old: this.describeSetting(before, from.oldValue),
      new: this.describeSetting(to.value === undefined ? after : to.feature, to.value),
      ...(unsettable && { wasUnset: from.oldValue === undefined, unset: to.value === undefined }),
    };
  }

  private describeList({ feature, edits, unset, wasUnset }: ListDelta): object {
    const former = this.earlier.feature(feature.number) ?? feature;
    return {
      name: feature.name,
      edits: edits.map(({ kind, index, to, values }) => ({
        kind,
        index,
        ...(kind === "move" && { to }),
        values: values.map((value) => this.describeValue(kind === "remove" ? former : feature, value)),
      })),
      ...(feature.unsettable && { wasUnset, unset }),
    };
  }

  private describeSetting(feature: Feature | undefined, value: Value | undefined): unknown {
    return feature ? this.describeValue(feature, value === undefined ? feature.defaultValue : value) : null;
  }

  private describeValue(feature: Feature, value: Value): unknown {
    return valueToJson(feature, value, (id) => {
      const reference = { id: id as string, label: null };
      this.references.push(reference);
      return reference;
    });
  }
}
