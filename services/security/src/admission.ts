/** From a token to a policy. The realm is read before the token is checked, so a revocation cannot fall between. */
import { createHash } from "node:crypto";
import { compilePolicy, dependsOnBranches, Policy, userNameProblem, type Realm, type User } from "@orrery/policy";
import { internal, OrreryError } from "@orrery/protocol";
import { decodeJwt } from "jose";
import type { Issuers } from "./issuers.js";
import type { Secured } from "./realms.js";
import { holderOf, OWN_ISSUER } from "./tokens.js";

interface Bearer extends Pick<internal.Policy, "proof" | "claimedGroups"> {
  readonly user: User | undefined;
  readonly expires: number;
}

export async function admit(token: string, secured: Secured, issuers: Issuers): Promise<internal.AdmitResponse> {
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

/** The realm's user of that name, or else one with nothing, in the groups that an issuer claims too. */
export function userOf(realm: Realm, name: string, claimedGroups: readonly string[]): User {
  const stranger: User = { id: "", name, roles: [], groups: [], defaultAccess: undefined, locked: false };
  const user = realm.users.find((known) => known.name === name) ?? stranger;
  return { ...user, groups: [...user.groups, ...realm.groups.filter((group) => claimedGroups.includes(group.name))] };
}

async function bearerOf(token: string, { realm, credentials }: Secured, issuers: Issuers): Promise<Bearer | undefined> {
  const url = issuerOf(token);
  if (url === OWN_ISSUER) {
    const holder = await holderOf(credentials, token);
    return holder && { ...holder, user: realm.users.find(({ id }) => id === holder.owner), claimedGroups: [] };
  }
  for (const issuer of realm.issuers.filter((trusted) => trusted.url === url)) {
    const subject = await issuers.subjectOf(token, issuer);
    if (!subject || userNameProblem(subject.name)) continue;
    const claimedGroups = realm.groups.map(({ name }) => name).filter((name) => subject.groups.includes(name));
    const user = userOf(realm, subject.name, claimedGroups);
    return { user, proof: internal.Proof.ISSUER, claimedGroups, expires: subject.expires };
  }
  return undefined;
}

/** Not verified yet: it only says whose keys to use. */
function issuerOf(token: string): string | undefined {
  try {
    return decodeJwt(token).iss;
  } catch {
    return undefined;
  }
}

/** The same for policies that give the same access, so that a client reads again only when its own has changed. */
function fingerprintOf(policy: internal.Policy): string {
  const { user, rules } = policy;
  const relevant = internal.Policy.fromPartial({
    user,
    rules,
    position: dependsOnBranches(policy) ? policy.position : 0,
  });
  return createHash("sha256").update(internal.Policy.encode(relevant).finish()).digest("base64url").slice(0, 12);
}
