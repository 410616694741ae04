/** Checks the invariants that a realm must satisfy after every commit. */
import { nameProblem } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import { compilePolicy } from "./compile.js";
import { strictPredicateOf } from "./conditions.js";
import { leavesOf } from "./filters.js";
import type { Group, Issuer, Permission, Realm } from "./realm.js";

const NO_ADMINISTRATOR = "nobody would be able to write the realm any more";

/**
 * Returns what is wrong with a user name, if anything. The name is also used for a home folder and in path patterns.
 */
export function userNameProblem(name: string): string | undefined {
  if (nameProblem(name) === undefined && !/\p{Cc}/u.test(name)) return undefined;
  return 'a user\'s name has 1 to 255 printable characters, no "/", and is not "." or ".."';
}

export function checkRealm(realm: Realm | undefined, position: number): void {
  const problems = realm ? problemsOf(realm, position) : [{ message: NO_ADMINISTRATOR }];
  if (problems.length === 0) return;
  throw OrreryError.listing("INTEGRITY", "The commit would break the realm. Repair this and commit again:", problems);
}

function problemsOf(realm: Realm, position: number): Problem[] {
  const problems = [...realm.problems];
  const report = (subject: string, object: string, what: string | undefined): void => {
    if (what) problems.push({ message: `${subject}: ${what}`, object });
  };
  for (const [kind, items] of Object.entries({ User: realm.users, Group: realm.groups, Role: realm.roles })) {
    const seen = new Set<string>();
    for (const { id, name } of items) {
      const subject = `${kind} ${JSON.stringify(name)}`;
      if (seen.has(name)) report(subject, id, "another has the same name");
      if (kind === "User") report(subject, id, userNameProblem(name));
      else if (name === "") report(subject, id, "it has no name");
      seen.add(name);
    }
  }
  for (const group of realm.groups.filter(inheritsItself)) {
    report(`Group ${JSON.stringify(group.name)}`, group.id, "it would inherit from itself");
  }
  for (const { name, permissions } of realm.roles) {
    for (const permission of permissions) {
      report(`A permission of the role ${JSON.stringify(name)}`, permission.id, permissionProblem(permission));
    }
  }
  for (const issuer of realm.issuers) report(`Issuer ${JSON.stringify(issuer.url)}`, issuer.id, issuerProblem(issuer));
  const source = { incarnation: "", position };
  if (!realm.users.some((user) => !user.locked && compilePolicy(realm, user, source).administrator)) {
    problems.push({ message: NO_ADMINISTRATOR });
  }
  return problems;
}

function inheritsItself(group: Group): boolean {
  const above = new Set(group.inherited);
  for (const { inherited } of above) for (const next of inherited) above.add(next);
  return above.has(group);
}

function permissionProblem({ condition, branches }: Permission): string | undefined {
  if (branches.includes("")) return "one of its branches is empty";
  for (const test of leavesOf(condition)) {
    if (test?.$case === "class" && !test.value.name.includes("#")) return "write its class as NS_URI#Name";
    try {
      strictPredicateOf(test, "user");
    } catch (thrown) {
      return OrreryError.from(thrown).message;
    }
  }
  return undefined;
}

/** Whether keys may be fetched from this URL. Keys that cross a network in plain text could be forged. */
export function isSafeUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname } = new URL(text);
  return protocol === "https:" || (protocol === "http:" && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname));
}

function issuerProblem({ url, audience, userClaim }: Issuer): string | undefined {
  if (!isSafeUrl(url)) return "its URL must start with https://, unless it is on loopback";
  return audience === "" || userClaim === "" ? "it needs an audience and a user claim" : undefined;
}
