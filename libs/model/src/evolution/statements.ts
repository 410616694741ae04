import { OrreryError, type pb } from "@orrery/protocol";

interface Named {
  readonly name: string;
}

/** The caller's statements about what became of the old version's classes, features and literals, looked up by name. */
export class Statements {
  private readonly unused: Set<pb.Migration>;

  constructor(private readonly migrations: readonly pb.Migration[]) {
    this.unused = new Set(migrations);
  }

  /** Returns an element's name in the new version. `keys` are the ways in which a statement may name it. */
  newName(element: Named, keys: readonly string[]): string {
    const action = this.find(keys, "rename");
    return action?.$case === "rename" ? action.value : element.name;
  }

  has(keys: readonly string[], kind: "drop" | "convert" | "keep"): boolean {
    return this.find(keys, kind) !== undefined;
  }

  /** Throws if a statement matched nothing, because that is probably a mistake. */
  refuseUnused(): void {
    if (this.unused.size === 0) return;
    throw OrreryError.listing(
      "INVALID_ARGUMENT",
      "These migrations fit no difference. Name a Class, Class.feature or Enum.literal as the present version has it:",
      [...this.unused].map(({ element, action }) => ({ message: `${action?.$case ?? "no action for"} ${element}` })),
    );
  }

  private find(keys: readonly string[], kind: string): pb.Migration["action"] {
    const found = this.migrations.find(({ element, action }) => action?.$case === kind && keys.includes(element));
    if (found) this.unused.delete(found);
    return found?.action;
  }
}

/** Returns the part of the statements that a version records, which is all that is needed to plan it again. */
export function recordOf(migrations: readonly pb.Migration[]): Pick<pb.PackageVersion, "renamed" | "dropped" | "kept"> {
  const elements = (kind: string): string[] =>
    migrations.filter(({ action }) => action?.$case === kind).map(({ element }) => element);
  const renamed = migrations.flatMap(({ element, action }) =>
    action?.$case === "rename" ? [{ element, name: action.value }] : [],
  );
  return { renamed, dropped: elements("drop"), kept: elements("keep") };
}

export function migrationsOf({ renamed, dropped, kept }: pb.PackageVersion): pb.Migration[] {
  return [
    ...renamed.map(({ element, name }) => ({ element, action: { $case: "rename" as const, value: name } })),
    ...dropped.map((element) => ({ element, action: { $case: "drop" as const, value: true } })),
    ...kept.map((element) => ({ element, action: { $case: "keep" as const, value: true } })),
  ];
}

/** Returns the names of a type or of one of its members, with and without the namespace URI. */
export function keysOf(nsUri: string, type: Named, member?: Named): string[] {
  const key = member ? `${type.name}.${member.name}` : type.name;
  return [key, `${nsUri}#${key}`];
}
