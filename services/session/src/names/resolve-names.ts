/**
 * Replaces the names in a commit with numbers, because the store accepts only numbers. Everything else is left for the
 * store to check.
 */
import { COMMON_FEATURES, type Class, type Feature, type Metamodel } from "@orrery/model";
import { hasCode, OrreryError, pb, type Problem } from "@orrery/protocol";
import type { Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";
import { valuesOf } from "./add-names.js";
import { readClasses } from "./read-classes.js";
import { readMetamodel } from "./read-metamodel.js";
import { usesNames } from "./uses-names.js";

export async function resolveNames(
  store: Store,
  scope: Scope,
  request: pb.CommitRequest,
  signal: AbortSignal,
): Promise<pb.CommitRequest> {
  const decoded = decodeNamed(request.changes);
  if (decoded.size === 0) return request;

  const classless = [...decoded.values()].filter(
    (change) => change.kind !== pb.ChangeKind.CREATE && change.classNumber === 0 && change.className === "",
  );
  const ids = classless.map(({ id }) => id);
  const classes = await readClasses(store, scope, request.base, ids, signal);
  const { metamodel } = await readMetamodel(
    store,
    scope,
    signal,
    request.editsOf ?? request.base ?? { branch: 0, position: 0 },
  );
  const problems: Problem[] = [];
  for (const change of decoded.values()) new Resolver(metamodel, change, problems).resolve(classes.get(change.id));
  if (problems.length > 0) {
    throw OrreryError.listing("INVALID_ARGUMENT", "The commit uses names that the repository does not know:", problems);
  }
  const changes = request.changes.map((bytes) => {
    const change = decoded.get(bytes);
    return change ? pb.ObjectChange.encode(change).finish() : bytes;
  });
  return { ...request, changes };
}

export function hasNames(changes: readonly Uint8Array[]): boolean {
  return decodeNamed(changes).size > 0;
}

function decodeNamed(changes: readonly Uint8Array[]): Map<Uint8Array, pb.ObjectChange> {
  try {
    return new Map(changes.filter(usesNames).map((bytes) => [bytes, pb.ObjectChange.decode(bytes)]));
  } catch (cause) {
    const message = "A change in the commit is not an encoded ObjectChange. Check the client's copy of the protocol.";
    throw new OrreryError("INVALID_ARGUMENT", message, { cause });
  }
}

/** Rewrites one change in place. If both a name and a number are given, the name wins. */
class Resolver {
  private readonly metamodel: Metamodel;
  private readonly change: pb.ObjectChange;
  private readonly problems: Problem[];

  constructor(metamodel: Metamodel, change: pb.ObjectChange, problems: Problem[]) {
    this.metamodel = metamodel;
    this.change = change;
    this.problems = problems;
  }

  resolve(storedClass: number | undefined): void {
    const { change } = this;
    const type = change.className ? this.classNamed(change.className) : this.classOf(storedClass ?? change.classNumber);
    if (!type) return;
    if (change.className) change.classNumber = type.number;
    change.className = "";
    for (const delta of change.deltas) {
      const feature = this.resolveFeature(delta, type);
      if (feature) for (const value of valuesOf(delta)) this.resolveValue(value, feature, type);
    }
  }

  private classOf(number: number): Class | undefined {
    const missing =
      this.change.kind === pb.ChangeKind.CREATE || number !== 0
        ? "its class is missing or unknown. Give the name of a registered class."
        : "there is no such object.";
    return this.metamodel.class(number) ?? this.report(missing);
  }

  private classNamed(name: string): Class | undefined {
    try {
      return this.metamodel.requireClass(name);
    } catch (error) {
      if (hasCode(error, "NOT_FOUND") || hasCode(error, "INVALID_ARGUMENT")) return this.report(error.message);
      throw error;
    }
  }

  private resolveFeature(user: pb.FeatureDelta | pb.Entry, holder: Class): Feature | undefined {
    const name = user.featureName;
    if (name === "") return this.metamodel.feature(user.feature);
    const [, className, bareName = name] = /^(.*#[^.]*)\.(.*)$/.exec(name) ?? [];
    const type = className === undefined ? holder : this.classNamed(className);
    if (!type) return undefined;
    const feature = type.feature(bareName) ?? COMMON_FEATURES.find((common) => common.name === bareName);
    if (!feature) return this.report(`${type.name} has no feature "${bareName}".`, bareName);
    user.feature = feature.number;
    user.featureName = "";
    return feature;
  }

  private resolveValue(value: pb.Value, feature: Feature, holder: Class): void {
    const { kind } = value;
    if (kind?.$case === "literalName") {
      const literal = feature.dataType?.literals.find(({ name }) => name === kind.value);
      if (literal) value.kind = { $case: "literal", value: literal.number };
      else this.report(`"${kind.value}" is not a literal that ${feature.name} can have.`, feature.name);
    } else if (kind?.$case === "entry") {
      const inner = this.resolveFeature(kind.value, holder);
      if (inner && kind.value.value) this.resolveValue(kind.value.value, inner, holder);
    }
  }

  private report(text: string, feature?: string): undefined {
    this.problems.push({ message: `Object ${this.change.id}: ${text}`, object: this.change.id, feature });
    return undefined;
  }
}
