/** The calls that need no session: logging in, and the operator's. */
import { hasCode, pb, securityMethods } from "@orrery/protocol";
import { parseAddress } from "../../transport/address.js";
import type { CallOptions } from "../../transport/call-options.js";
import { callOnce } from "../../transport/single-call.js";

export interface LoginOptions extends CallOptions {
  /** As for `connect`. */
  readonly ca?: string;
}

export interface SecureOptions extends LoginOptions {
  /** Where the realm goes. Default: `/security`. */
  readonly path?: string;
  /** With `annotation`, the annotations of packages grant access too. */
  readonly type?: "default" | "annotation";
  readonly homeFolders?: boolean;
  /** The Administrator's. Default: one is generated. */
  readonly password?: string;
}

/** Trades a password for a token that `connect` takes. Null: the repository is not secured. */
export async function login(
  url: string | undefined,
  user: string,
  password: string,
  options: LoginOptions = {},
): Promise<{ token: string; expires: Date } | null> {
  return requestLogin(url, { user, password }, options);
}

/**
 * Trades an ID token from an OpenID Connect issuer for a token that `connect` takes, and that lasts as long as one from
 * `login`. Returns null if the repository is not secured.
 *
 * @param nonceSecret A random text. Its SHA-256 digest, in base64url, must be the `nonce` that the issuer was given.
 * @throws `UNAUTHENTICATED` if the realm does not trust the ID token, or if the token has been used before.
 */
export async function loginWithIdToken(
  url: string | undefined,
  idToken: string,
  nonceSecret: string,
  options: LoginOptions = {},
): Promise<{ token: string; expires: Date } | null> {
  return requestLogin(url, { idToken, nonceSecret }, options);
}

/**
 * Revokes a token from `login` or `loginWithIdToken`, and ends the sessions that use it. The user's other logins go on.
 * Returns false, and does nothing, for a token of another kind or one that has expired.
 */
export async function logout(url: string | undefined, token: string, options: LoginOptions = {}): Promise<boolean> {
  try {
    await callOnce(parseAddress(url), securityMethods.logout, { token }, options);
    return true;
  } catch (error) {
    if (hasCode(error, "UNAUTHENTICATED")) return false;
    throw error;
  }
}

async function requestLogin(
  url: string | undefined,
  given: Partial<pb.LoginRequest>,
  options: LoginOptions,
): Promise<{ token: string; expires: Date } | null> {
  const request = pb.LoginRequest.fromPartial(given);
  const { token, expires } = await callOnce(parseAddress(url), securityMethods.login, request, options);
  return token === "" ? null : { token, expires: new Date(expires) };
}

/** Secures the URL's repository, for good. Returns its first user, with the password. */
export async function secureRepository(
  url: string | undefined,
  operatorToken: string,
  options: SecureOptions = {},
): Promise<{ position: number; user: string; password: string }> {
  const { path = "", homeFolders = false, password = "" } = options;
  const type = options.type === "annotation" ? pb.RealmType.ANNOTATION : pb.RealmType.DEFAULT;
  const request = { path, type, homeFolders, password };
  const response = await callOnce(parseAddress(url), securityMethods.secureRepository, request, {
    ...options,
    token: operatorToken,
  });
  return { position: response.position, user: response.user, password: password || response.generatedPassword };
}

/** For when no administrator can log in. Without a password, one is generated. Returns the one that now counts. */
export async function recoverPassword(
  url: string | undefined,
  operatorToken: string,
  user: string,
  options: LoginOptions & { readonly password?: string } = {},
): Promise<string> {
  const { password = "" } = options;
  const response = await callOnce(
    parseAddress(url),
    securityMethods.recoverPassword,
    { user, password },
    { ...options, token: operatorToken },
  );
  return password || response.generatedPassword;
}
