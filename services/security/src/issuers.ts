/** Tokens from the OpenID Connect issuers that a realm trusts. */
import { isSafeUrl, type Issuer } from "@orrery/policy";
import { OrreryError } from "@orrery/protocol";
import { createRemoteJWKSet, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from "jose";

/** No HMAC, whose key would be the public one, and no `none`. */
const ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
  "Ed25519",
];
const TIMEOUT_MS = 3000;
/** A token with an unknown key makes us fetch the keys, at most this often. */
const COOLDOWN_MS = 1000;
/** A key that the issuer has withdrawn counts for at most this long. */
const KEYS_MAX_AGE_MS = 5 * 60_000;

export interface Subject {
  readonly name: string;
  readonly groups: string[];
  readonly expires: number;
}

export class Issuers {
  private readonly keys = new Map<string, Promise<JWTVerifyGetKey>>();

  /** Undefined: the token is not good. Fails if the issuer's keys cannot be had. */
  async subjectOf(token: string, issuer: Issuer): Promise<Subject | undefined> {
    const { url, audience, userClaim, userPrefix, groupsClaim } = issuer;
    let claims: JWTPayload;
    try {
      const expected = { algorithms: ALGORITHMS, issuer: url, audience, requiredClaims: ["exp"] };
      claims = (await jwtVerify(token, await this.keysOf(url), expected)).payload;
    } catch (cause) {
      if (isRefusal(cause)) return undefined;
      this.keys.delete(url);
      const message = `The keys of the issuer ${url} cannot be fetched (${OrreryError.from(cause).message}). Check it.`;
      throw new OrreryError("UNAVAILABLE", message, { cause });
    }
    const name = claimAt(claims, userClaim);
    if (typeof name !== "string" || name === "") return undefined;
    const groups = [claimAt(claims, groupsClaim)].flat().filter((group) => typeof group === "string");
    return { name: userPrefix + name, groups, expires: Math.floor((claims.exp as number) * 1000) };
  }

  private keysOf(url: string): Promise<JWTVerifyGetKey> {
    let keys = this.keys.get(url);
    if (!keys) this.keys.set(url, (keys = discover(url)));
    return keys;
  }
}

async function discover(url: string): Promise<JWTVerifyGetKey> {
  const address = `${url.replace(/\/$/, "")}/.well-known/openid-configuration`;
  const response = await fetch(address, { redirect: "error", signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`it answers ${response.status}`);
  const { issuer, jwks_uri: keys } = (await response.json().catch(() => ({}))) as Record<string, unknown>;
  if (issuer !== url) throw new Error("its configuration names another issuer");
  if (typeof keys !== "string" || !isSafeUrl(keys)) throw new Error("its jwks_uri is no https URL");
  const options = { timeoutDuration: TIMEOUT_MS, cooldownDuration: COOLDOWN_MS, cacheMaxAge: KEYS_MAX_AGE_MS };
  return createRemoteJWKSet(new URL(keys), options);
}

/** The library's errors are about the token, but for those of fetching keys. */
function isRefusal(thrown: unknown): boolean {
  const aboutKeys = [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code];
  return thrown instanceof errors.JOSEError && !aboutKeys.includes(thrown.code);
}

/** By its name, or else by a path such as `realm_access.roles`. */
function claimAt(claims: JWTPayload, name: string): unknown {
  const step = (value: unknown, key: string): unknown =>
    typeof value === "object" && value !== null && Object.hasOwn(value, key) ? (value as JWTPayload)[key] : undefined;
  return step(claims, name) ?? name.split(".").reduce(step, claims);
}
