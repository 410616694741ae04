/**
 * Turns a token into a policy. The realm is read before the token is checked, so no revocation can be missed in
 * between.
 */
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { compilePolicy, dependsOnBranches, Policy, type Realm, type User } from "@orrery/policy";
import { internal, OrreryError } from "@orrery/protocol";
import { issuerOf, type Issuers, type Subject } from "./issuers.js";
import type { SecuredRepository } from "./realms.js";
import { holderOf, OWN_ISSUER } from "./tokens.js";

interface Bearer extends Pick<internal.Policy, "proof" | "claimedGroups"> {
  readonly user: User | undefined;
  readonly expires: number;
}

export async function admit(
  token: string,
  secured: SecuredRepository,
  issuers: Issuers,
): Promise<internal.AdmitResponse> {
  if (token === "") {
    throw new OrreryError("UNAUTHENTICATED", "The repository is secured. Give a password or a token: orrery login");
  }
  const bearer = await bearerOf(token, secured, issuers);
  if (!bearer?.user || bearer.user.locked) {
    const message = "The token is wrong, expired or revoked, or its user is locked or removed. Log in again.";
    throw new OrreryError("UNAUTHENTICATED", message);
  }
  const { user, proof, claimedGroups, expires } = bearer;
  const policy = { ...compilePolicy(secured.realm, user, secured), proof, claimedGroups };
  return { policy, expires, least: new Policy(policy).least, fingerprint: fingerprintOf(policy) };
}

/** Returns the realm's user of that name, or else a user without rights, and adds the groups that an issuer claims. */
export function userOf(realm: Realm, name: string, claimedGroups: readonly string[]): User {
  const unknown: User = { id: "", name, roles: [], groups: [], defaultAccess: undefined, locked: false };
  const user = realm.users.find((known) => known.name === name) ?? unknown;
  return { ...user, groups: [...user.groups, ...realm.groups.filter((group) => claimedGroups.includes(group.name))] };
}

async function bearerOf(token: string, secured: SecuredRepository, issuers: Issuers): Promise<Bearer | undefined> {
  const { realm, credentials } = secured;
  const found =
    issuerOf(token) === OWN_ISSUER ? await holderOf(credentials, token) : await issuers.subjectOf(token, secured);
  if (!found) return undefined;
  if ("owner" in found) return { ...found, user: realm.users.find(({ id }) => id === found.owner), claimedGroups: [] };
  // A login through an issuer ends when the issuer is removed or its settings change.
  if (!realm.issuers.some((issuer) => isDeepStrictEqual(issuer, found.issuer))) return undefined;
  const claimedGroups = realm.groups.map(({ name }) => name).filter((name) => isMember(found, name));
  const user = userOf(realm, found.name, claimedGroups);
  return { user, proof: internal.Proof.ISSUER, claimedGroups, expires: found.expires };
}

/**
 * Keycloak gives a group's whole path. The last name of a path never counts alone, because anybody's subgroup may be
 * called "Administrators".
 */
function isMember({ groups }: Subject, group: string): boolean {
  return groups.includes(group) || groups.includes(`/${group}`);
}

/**
 * Policies that give the same access have the same fingerprint, so a client reloads only when its own access has
 * changed.
 */
function fingerprintOf(policy: internal.Policy): string {
  const { user, rules } = policy;
  const relevant = internal.Policy.fromPartial({
    user,
    rules,
    position: dependsOnBranches(policy) ? policy.position : 0,
  });
  return createHash("sha256").update(internal.Policy.encode(relevant).finish()).digest("base64url").slice(0, 12);
}
