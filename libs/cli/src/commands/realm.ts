/** The commands for users, groups, roles and issuers. Each makes an ordinary commit to the realm. */
import { meta, type ModelObject, type Realm, type RealmItemKind, type Session } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import { printCommitResult } from "../reports/commit-summary.js";
import { withSession } from "../connection/connection.js";
import type { CommitOptions } from "../arguments/options.js";
import { printJson, printTable } from "../terminal/output.js";
import { ownRoleOf } from "./own-roles.js";
import { readSecrets } from "../terminal/secrets.js";

export interface AssigneeOptions extends CommitOptions {
  /** Whether the name refers to a group, for when a user has the same name. */
  readonly group?: boolean;
}

/** Converts a literal such as `CREATE_BRANCH` to its command-line spelling, `create-branch`. */
export function spell(literal: string): string {
  return literal.toLowerCase().replaceAll("_", "-");
}

export function literalOf(word: string): string {
  return word.toUpperCase().replaceAll("-", "_");
}

export function listIn<T = ModelObject>(object: ModelObject, feature: string): T[] {
  return object[feature] as T[];
}

export function include<T>(list: T[], item: T, wanted = true): void {
  const index = list.indexOf(item);
  if (wanted && index < 0) list.push(item);
  else if (!wanted && index >= 0) list.splice(index, 1);
}

export function withRealm(
  options: CommitOptions,
  work: (realm: Realm, session: Session) => void | Promise<void>,
): Promise<void> {
  return withSession(options, async (session) => {
    // The branch of a working copy is only a default.
    if (![undefined, "MAIN", options.copy?.branch].includes(options.branch)) {
      throw new OrreryError(
        "INVALID_ARGUMENT",
        "The realm counts on MAIN alone. To limit a permission to branches, use --on.",
      );
    }
    await work(await session.security.openRealm(), session);
  });
}

export function editRealm(
  comment: string,
  options: CommitOptions,
  edit: (realm: Realm, session: Session) => unknown,
  afterwards?: (session: Session) => Promise<unknown>,
): Promise<void> {
  return withRealm(options, async (realm, session) => {
    edit(realm, session);
    const result = await realm.transaction.commit({ comment: options.m ?? comment });
    await afterwards?.(session);
    printCommitResult(result, { url: options.url, json: options.json });
  });
}

export function assigneeIn(realm: Realm, name: string, { group }: AssigneeOptions): ModelObject {
  return group
    ? realm.get("Group", name)
    : (realm.find("User", name) ?? realm.find("Group", name) ?? realm.get("User", name));
}

export async function runUserAdd(
  name: string,
  options: CommitOptions & { passwordStdin?: boolean; group?: string[]; role?: string[] },
): Promise<void> {
  const [password] = options.passwordStdin ? await readSecrets("the password") : [];
  const add = (realm: Realm): void => {
    const groups = [...new Set(options.group ?? (realm.find("Group", "Users") ? ["Users"] : []))];
    const roles = [...new Set(options.role)].map((role) => realm.get("Role", role));
    realm.add("User", name, { groups: groups.map((group) => realm.get("Group", group)), roles });
  };
  await editRealm(`Add the user ${name}`, options, add, async ({ security }) => {
    try {
      if (password) await security.resetPassword(name, password);
    } catch (cause) {
      const { code, message } = OrreryError.from(cause);
      const wayOut = `The user ${name} was added without a password. Set one with: orrery user reset-password`;
      throw new OrreryError(code, `${message} ${wayOut}`, { cause });
    }
  });
}

export function runAdd(
  kind: RealmItemKind,
  name: string,
  values: Record<string, unknown>,
  options: CommitOptions,
): Promise<void> {
  return editRealm(`Add the ${kind.toLowerCase()} ${name}`, options, (realm) => realm.add(kind, name, values));
}

export function runRemove(kind: RealmItemKind, name: string, options: CommitOptions): Promise<void> {
  return editRealm(`Remove the ${kind.toLowerCase()} ${name}`, options, (realm) => {
    const item = realm.get(kind, name);
    const own = (kind === "User" || kind === "Group") && ownRoleOf(realm, item);
    if (own) realm.remove(own);
    realm.remove(item);
  });
}

export function runUserLock(name: string, locked: boolean, options: CommitOptions): Promise<void> {
  const comment = `${locked ? "Lock" : "Unlock"} the user ${name}`;
  return editRealm(comment, options, (realm) => {
    realm.get("User", name).locked = locked;
  });
}

export function runDefault(access: string, options: CommitOptions & { user?: string }): Promise<void> {
  return editRealm(`Set the default access of ${options.user ?? "the realm"} to ${access}`, options, (realm) => {
    const holder = options.user === undefined ? realm.root : realm.get("User", options.user);
    if (access === "unset") meta(holder).unset("defaultAccess");
    else holder.defaultAccess = literalOf(access);
  });
}

export function runMembership(group: string, name: string, joins: boolean, options: AssigneeOptions): Promise<void> {
  return editRealm(`Let ${name} ${joins ? "join" : "leave"} the group ${group}`, options, (realm) => {
    const member = assigneeIn(realm, name, options);
    include(listIn(member, groupsFeatureOf(member)), realm.get("Group", group), joins);
  });
}

export function runAssignment(role: string, name: string, assigns: boolean, options: AssigneeOptions): Promise<void> {
  return editRealm(
    `${assigns ? "Give" : "Take"} the role ${role} ${assigns ? "to" : "from"} ${name}`,
    options,
    (realm) => include(listIn(assigneeIn(realm, name, options), "roles"), realm.get("Role", role), assigns),
  );
}

export function runRights(
  role: string,
  rights: readonly string[],
  allows: boolean,
  options: CommitOptions,
): Promise<void> {
  return editRealm(`${allows ? "Allow" : "Disallow"} the role ${role} to ${rights.join(", ")}`, options, (realm) => {
    for (const right of rights) include(listIn<string>(realm.get("Role", role), "rights"), literalOf(right), allows);
  });
}

const namesIn = (item: ModelObject, feature: string): string[] =>
  listIn(item, feature).map(({ name }) => name as string);

function groupsFeatureOf(assignee: ModelObject): string {
  return meta(assignee).class.name === "User" ? "groups" : "inheritedGroups";
}

const COLUMNS: Record<
  RealmItemKind,
  (item: ModelObject) => Record<string, string | number | boolean | string[] | null>
> = {
  User: (user) => ({
    groups: namesIn(user, "groups"),
    roles: namesIn(user, "roles"),
    default: meta(user).isSet("defaultAccess") ? (user.defaultAccess as string) : null,
    locked: user.locked as boolean,
  }),
  Group: (group) => ({ inherits: namesIn(group, "inheritedGroups"), roles: namesIn(group, "roles") }),
  Role: (role) => ({
    permissions: listIn(role, "permissions").length,
    rights: listIn<string>(role, "rights").map(spell),
  }),
  Issuer: (issuer) => ({ url: issuer.url as string, audience: issuer.audience as string }),
};

export function runList(kind: RealmItemKind, options: CommitOptions): Promise<void> {
  return withRealm(options, (realm) => {
    const items = realm.list(kind).map((item) => ({ name: item.name as string, ...COLUMNS[kind](item) }));
    if (options.json) return printJson(items);
    const cellOf = (value: unknown): string => {
      if (value === true) return "yes";
      return value === false ? "" : [value].flat().join(", ");
    };
    const head = items.slice(0, 1).map((item) => Object.keys(item).map((key) => key.toUpperCase()));
    printTable([...head, ...items.map((item) => Object.values(item).map(cellOf))]);
  });
}
