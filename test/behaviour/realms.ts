/** Secured repositories for tests: a few items in a few resources, and users made to measure. */
import {
  connect,
  login,
  secureRepository,
  type ConnectOptions,
  type ModelObject,
  type Realm,
  type SecureOptions,
  type Session,
  type Transaction,
} from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { Installation } from "../harness/installation.js";
import { idOf, ITEMS } from "./items.js";

export const PASSWORD = "correct horse battery staple";

/** A permission or a filter: the name of its class, and its values. */
export type Part = [className: string, values?: Record<string, unknown>];

export const tree = (access: string, path: string, more: Record<string, unknown> = {}): Part => [
  "ResourcePermission",
  { access, path, ...more },
];
export const where = (access: string, expression: string): Part => ["ObjectPermission", { access, expression }];

/** A secured repository, and the sessions that a test has opened on it. */
export class Company {
  /** Of the items, by name. */
  readonly ids: Record<string, string> = {};
  /** The Administrator, who has been given write access to everything. */
  admin!: Session;
  adminToken = "";
  private readonly sessions: Session[] = [];
  private readonly tokens = new Map<string, string>();

  constructor(readonly url: string) {}

  /** `/shop/items` has `top`, which contains `a` and `b`, and `a` contains `leaf`. `/vault/plans` has `plan`, with `step`. */
  static async found(orrery: Installation, options: SecureOptions = {}): Promise<Company> {
    const company = new Company(await orrery.createRepository());
    const founder = await company.connect({ user: "founder" });
    await founder.registerPackages([ITEMS]);
    const tx = await founder.openTransaction();
    const items = new Map<string, ModelObject>();
    const item = (name: string, ...children: ModelObject[]): ModelObject =>
      items.set(name, tx.create("Item", { name, children })).get(name) as ModelObject;
    (await tx.createResource("/shop/items")).contents.push(item("top", item("a", item("leaf")), item("b")));
    (await tx.createResource("/vault/plans")).contents.push(item("plan", item("step")));
    await tx.commit();
    for (const [name, object] of items) company.ids[name] = idOf(object);
    await founder.close();
    return company.secure(orrery, options);
  }

  async secure({ operatorToken }: Installation, options: SecureOptions = {}): Promise<this> {
    const { user } = await secureRepository(this.url, operatorToken, { password: PASSWORD, ...options });
    this.adminToken = (await login(this.url, user, PASSWORD))?.token ?? "";
    this.admin = await this.connect({ token: this.adminToken });
    await this.editRealm((realm) =>
      listOf(realm.get("User", user), "roles").push(realm.get("Role", "All Objects Writer")),
    );
    return this;
  }

  async connect(options: ConnectOptions): Promise<Session> {
    const session = await connect(this.url, options);
    this.sessions.push(session);
    return session;
  }

  /** Gives the position of the commit. */
  async editRealm(edit: (realm: Realm) => unknown): Promise<number> {
    await using realm = await this.admin.security.openRealm();
    edit(realm);
    return (await realm.transaction.commit()).position;
  }

  /** Commits as the Administrator, and gives the position. */
  async edit(edit: (tx: Transaction) => unknown, options: { branch?: string; comment?: string } = {}): Promise<number> {
    await using tx = await this.admin.openTransaction({ branch: options.branch });
    await edit(tx);
    return (await tx.commit({ comment: options.comment })).position;
  }

  /** Adds a user with a role of the same name, and opens a session of theirs. */
  async hire(name: string, permissions: Part[], rights: string[] = []): Promise<Session> {
    await this.editRealm((realm) => realm.add("User", name, { roles: [realm.add("Role", name, { rights })] }));
    await this.permit(name, permissions);
    this.tokens.set(name, (await this.admin.security.createToken("test", { user: name })).token);
    return this.connect({ token: this.tokenOf(name) });
  }

  /** Replaces the permissions of a role. */
  permit(role: string, permissions: Part[]): Promise<number> {
    return this.editRealm(
      (realm) => (realm.get("Role", role).permissions = permissions.map((part) => build(realm, part))),
    );
  }

  tokenOf(name: string): string {
    return this.tokens.get(name) as string;
  }

  id(name: string): string {
    return this.ids[name] as string;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const session of this.sessions) await session.close();
  }
}

function build(realm: Realm, [className, values = {}]: Part): ModelObject {
  const filters = (values.filters as Part[] | undefined)?.map((part) => build(realm, part));
  return realm.create(className, filters ? { ...values, filters } : values);
}

export function listOf(object: ModelObject, feature: string): ModelObject[] {
  return object[feature] as ModelObject[];
}

/** The error of a call that must fail. */
export function refusalOf(call: Promise<unknown>): Promise<OrreryError> {
  return call.then(
    () => Promise.reject(new Error("The call did not fail.")),
    (thrown: unknown) => OrreryError.from(thrown),
  );
}

export async function codeOf(call: Promise<unknown>): Promise<string> {
  return (await refusalOf(call)).code;
}

export async function all<T>(items: AsyncIterable<T>): Promise<T[]> {
  const list: T[] = [];
  for await (const item of items) list.push(item);
  return list;
}
