/** The calls that need no session: logging in, and the operator's. */
import { pb, securityMethods } from "@orrery/protocol";
import { parseAddress } from "../transport/address.js";
import { callOnce } from "../transport/single-call.js";
import type { CallOptions } from "../views/nodes.js";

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
  const { token, expires } = await callOnce(parseAddress(url), securityMethods.login, { user, password }, options);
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
