import { OrreryError } from "@orrery/protocol";
import { meta } from "../objects/meta.js";
import type { ModelObject } from "../objects/model-object.js";
import type { CallOptions } from "../transport/call-options.js";
import type { AnyTransaction } from "./opening.js";

const SECURITY_URI = "urn:orrery:security";
const REFERENCES = ["roles", "groups", "inheritedGroups"];

/** The kinds of named item that a realm contains. */
export type RealmItemKind = "User" | "Group" | "Role" | "Issuer";

/** The implementation of `Realm`. `T` is the public type of its transaction. */
export class RealmBase<T extends AnyTransaction> implements AsyncDisposable {
  /** The transaction in which the realm is edited. Commit it to store the changes. */
  readonly transaction: T;
  /** The realm's root object, which has the class `Realm`. */
  readonly root: ModelObject;

  /** @internal */
  constructor(transaction: T, root: ModelObject) {
    this.transaction = transaction;
    this.root = root;
  }

  /** Returns all items of a kind, including those in nested directories. */
  list(kind: RealmItemKind): ModelObject[] {
    const items = [...(this.root.items as ModelObject[])];
    for (const item of items) if (kindOf(item) === "Directory") items.push(...(item.items as ModelObject[]));
    return items.filter((item) => kindOf(item) === kind);
  }

  /** Returns the item of a kind that has a name, or null if there is none. */
  find(kind: RealmItemKind, name: string): ModelObject | null {
    return this.list(kind).find((item) => item.name === name) ?? null;
  }

  /**
   * Returns the item of a kind that has a name.
   *
   * @throws `NOT_FOUND` if the realm has no such item.
   */
  get(kind: RealmItemKind, name: string): ModelObject {
    const item = this.find(kind, name);
    if (item) return item;
    const noun = kind.toLowerCase();
    throw new OrreryError("NOT_FOUND", `The realm has no ${noun} ${JSON.stringify(name)}. See: orrery ${noun} list`);
  }

  /**
   * Adds an item with a name and initial values, and returns it. The item goes into the top-level directory for its
   * kind, such as `Users`, or into the realm's root if there is no such directory.
   *
   * @throws `ALREADY_EXISTS` if the realm has an item of this kind and name.
   */
  add(kind: RealmItemKind, name: string, values: Record<string, unknown> = {}): ModelObject {
    if (this.find(kind, name)) {
      const message = `The realm already has a ${kind.toLowerCase()} ${JSON.stringify(name)}. Choose another name.`;
      throw new OrreryError("ALREADY_EXISTS", message);
    }
    const item = this.create(kind, { ...values, name });
    const directory = (this.root.items as ModelObject[]).find(
      (x) => kindOf(x) === "Directory" && x.name === `${kind}s`,
    );
    ((directory ?? this.root).items as ModelObject[]).push(item);
    return item;
  }

  /** Removes an item, together with the references that users and groups have to it. */
  remove(item: ModelObject): void {
    for (const assignee of [...this.list("User"), ...this.list("Group")]) {
      for (const feature of REFERENCES.filter((name) => meta(assignee).class.feature(name))) {
        const list = assignee[feature] as ModelObject[];
        if (list.includes(item)) list.splice(list.indexOf(item), 1);
      }
    }
    meta(item).remove();
  }

  /**
   * Creates an unattached object of the realm's package, such as a permission or a filter, given the name of its class.
   */
  create(className: string, values: Record<string, unknown> = {}): ModelObject {
    return this.transaction.create(`${SECURITY_URI}#${className}`, values);
  }

  /** Closes the transaction at the end of an `await using` block. Uncommitted changes are discarded. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.transaction.close();
  }
}

/** Opens a transaction, and finds the realm in it. `path` is null if the repository is not secured. */
export async function openRealm<T extends AnyTransaction>(
  opener: { openTransaction(options: CallOptions): Promise<T> },
  path: string | null,
  signal: AbortSignal | undefined,
): Promise<{ transaction: T; root: ModelObject }> {
  if (path === null) {
    throw new OrreryError("FAILED_PRECONDITION", "The repository is not secured. Secure it with: orrery repo secure");
  }
  const transaction = await opener.openTransaction({ signal });
  try {
    const resource =
      (await transaction.hasResource(path, { signal })) && (await transaction.getResource(path, { signal }));
    const root = resource && resource.contents.find((object) => kindOf(object) === "Realm");
    if (root && meta(root).permission !== "NONE") return { transaction, root };
    throw new OrreryError("PERMISSION_DENIED", `You may not read the realm, ${path}. Ask an administrator.`);
  } catch (error) {
    await transaction.close();
    throw error;
  }
}

function kindOf(object: ModelObject): string | undefined {
  const type = meta(object).class;
  return type.package.nsUri === SECURITY_URI ? type.name : undefined;
}
