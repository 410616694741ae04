import { connect, login, logout, recoverPassword, secureRepository } from "@orrery/client";
import { parseAddress } from "@orrery/client/address";
import { isRepositoryName, OrreryError } from "@orrery/protocol";
import { withSession } from "../connection/connection.js";
import { keepLogin, keptLogin, passwordFor } from "../connection/logins.js";
import { findOperatorToken } from "../connection/operator-token.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson, printNote, printTable } from "../terminal/output.js";
import { askSecrets, readSecrets } from "../terminal/secrets.js";
import { spell } from "./realm.js";

export interface PasswordOptions extends ClientOptions {
  readonly passwordStdin?: boolean;
}

export interface SecureOptions extends PasswordOptions {
  readonly path?: string;
  readonly type?: "default" | "annotation";
  readonly homeFolders?: boolean;
}

export async function runSecure(name: string, options: SecureOptions): Promise<void> {
  if (!isRepositoryName(name)) {
    throw new OrreryError("NOT_FOUND", `There is no repository ${JSON.stringify(name)}. See: orrery repo list`);
  }
  const url = parseAddress(options.url).url.replace(/[^/]*$/, name);
  const [password] = options.passwordStdin ? await readSecrets("the password") : [];
  const secured = await secureRepository(url, await operatorToken(options), { ...options, password });
  if (options.json) return printJson({ ...secured, password: password ? undefined : secured.password });
  print(`Secured repository ${name}. Log in with: orrery login ${secured.user} --url ${url}`);
  if (!password) print(`The password, which is shown only now: ${secured.password}`);
}

export async function runLogin(
  name: string | undefined,
  options: PasswordOptions & { tokenStdin?: boolean },
): Promise<void> {
  const address = parseAddress(options.url);
  if (options.tokenStdin) {
    const [token = ""] = await readSecrets("the token");
    await using session = await connect(address.url, { token });
    if ((await session.security.identity()).realm === null) throw needsNoLogin(address.repository);
    return loggedIn(options, session.user, { token, expires: null });
  }
  const user = name ?? address.user;
  if (user === undefined) throw new OrreryError("INVALID_ARGUMENT", "Who logs in? Give a user: orrery login NAME");
  const given = options.passwordStdin ? undefined : passwordFor(options.url);
  const [password = ""] = given ? [given] : await askSecrets(options.passwordStdin, "the password");
  const granted = await login(address.url, user, password);
  if (!granted) throw needsNoLogin(address.repository);
  loggedIn(options, user, granted);
}

export async function runLogout(options: ClientOptions): Promise<void> {
  const kept = keptLogin(options.url);
  const user = kept?.user ?? null;
  if (kept) {
    keepLogin(options.url, undefined);
    // Logging out must work even while the server is unreachable.
    await logout(options.url, kept.token).catch((error: unknown) => {
      const { message } = OrreryError.from(error);
      printNote(`The token was deleted here but not revoked, so it is valid until it expires. ${message}`);
    });
  }
  if (options.json) printJson({ user });
  else print(user === null ? "Nobody was logged in" : `Logged out ${user}`);
}

export function runWhoami(options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const identity = await session.security.identity();
    if (options.json) return printJson(identity);
    const { user, realm, administrator, groups, roles, rights } = identity;
    if (realm === null) return print(`${user} (the repository is not secured)`);
    const lists = Object.entries({ groups, roles, rights: rights.map(spell) });
    printTable([
      ["user", user + (administrator ? " (administrator)" : "")],
      ...lists.map(([key, list]) => [key, list.join(", ")]),
    ]);
  });
}

export async function runChangePassword(options: PasswordOptions): Promise<void> {
  const [before = "", after = ""] = await askSecrets(options.passwordStdin, "the old password", "the new password");
  await withSession(options, async (session) => {
    const { user } = session;
    await session.security.changePassword(before, after);
    const granted = keptLogin(options.url)?.user === user && (await login(options.url, user, after));
    if (granted) keepLogin(options.url, { user, token: granted.token });
    if (options.json) printJson({ user });
    else print(`Changed the password of ${user}`);
  });
}

export async function runResetPassword(user: string, options: PasswordOptions & { operator?: boolean }): Promise<void> {
  const [given] = options.passwordStdin ? await readSecrets("the password") : [];
  const report = (password: string): void => {
    if (options.json) printJson({ user, password: given ? undefined : password });
    else print(given ? `Set the password of ${user}` : `The password of ${user}, which is shown only now: ${password}`);
  };
  if (options.operator)
    report(await recoverPassword(options.url, await operatorToken(options), user, { password: given }));
  else await withSession(options, async (session) => report(await session.security.resetPassword(user, given)));
}

function loggedIn(
  options: ClientOptions,
  user: string,
  { token, expires }: { token: string; expires: Date | null },
): void {
  keepLogin(options.url, { user, token });
  if (options.json) printJson({ user, expires });
  else print(`Logged in as ${user}${expires ? `, until ${expires.toISOString()}` : ""}`);
}

function needsNoLogin(repository: string): OrreryError {
  return new OrreryError("FAILED_PRECONDITION", `The repository "${repository}" is not secured, and needs no login.`);
}

function operatorToken({ url }: ClientOptions): Promise<string> {
  return findOperatorToken(url, process.env, process.cwd());
}
