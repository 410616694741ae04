/** The security calls that need no session: logging in and out, and those that use the operator token. */
import { hasCode, pb, securityMethods } from "@orrery/protocol";
import { parseAddress } from "../../transport/address.js";
import type { CallOptions } from "../../transport/call-options.js";
import { callOnce } from "../../transport/single-call.js";

/** The options of the calls that need no session. */
export interface LoginOptions extends CallOptions {
  /** The certificate authority to trust for a TLS connection, as for {@link connect}. */
  readonly ca?: string;
}

/** The options of {@link secureRepository}. */
export interface SecureOptions extends LoginOptions {
  /** The path of the realm. The default is `/security`. */
  readonly path?: string;
  /** The type of realm. With `"annotation"`, the security annotations of packages also grant access. */
  readonly type?: "default" | "annotation";
  /** Whether every user gets a writable folder `/home/NAME`. The default is false. */
  readonly homeFolders?: boolean;
  /** The password of the user Administrator. By default one is generated. */
  readonly password?: string;
}

/**
 * Exchanges a password for a token that {@link connect} accepts. Returns null if the repository is not secured.
 *
 * @throws `UNAUTHENTICATED` if the user is unknown, the password is wrong or the account is locked.
 */
export async function login(
  url: string | undefined,
  user: string,
  password: string,
  options: LoginOptions = {},
): Promise<{
  /** The token to pass to `connect`. */
  token: string;
  /** The time when the token expires. */
  expires: Date;
} | null> {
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
): Promise<{
  /** The token to pass to `connect`. */
  token: string;
  /** The time when the token expires. */
  expires: Date;
} | null> {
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

/**
 * Secures the repository that the URL names, which cannot be undone. It keeps the repository's data, and creates the
 * realm with the user Administrator.
 */
export async function secureRepository(
  url: string | undefined,
  operatorToken: string,
  options: SecureOptions = {},
): Promise<{
  /** The position at which the repository was secured. */
  position: number;
  /** The name of the first administrator. */
  user: string;
  /** That user's password, as given or generated. */
  password: string;
}> {
  const { path = "", homeFolders = false, password = "" } = options;
  const type = options.type === "annotation" ? pb.RealmType.ANNOTATION : pb.RealmType.DEFAULT;
  const request = { path, type, homeFolders, password };
  const response = await callOnce(parseAddress(url), securityMethods.secureRepository, request, {
    ...options,
    token: operatorToken,
  });
  return { position: response.position, user: response.user, password: password || response.generatedPassword };
}

/**
 * Sets a user's password with the operator token, for when no administrator can log in.
 *
 * @returns The new password.
 */
export async function recoverPassword(
  url: string | undefined,
  operatorToken: string,
  user: string,
  options: LoginOptions & {
    /** The new password. By default one is generated. */
    readonly password?: string;
  } = {},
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
