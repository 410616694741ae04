/** Stores the tokens of `orrery login` by the URL of their repository, and chooses which credentials a command uses. */
import { mkdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { parseAddress } from "@orrery/client/address";
import { writePrivateFile } from "../disk/private-file.js";

export interface Login {
  readonly user: string;
  readonly token: string;
}

function loginsFile(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "orrery", "logins.json");
}

/** Reads the stored logins. An unreadable file counts as empty, and logging in again repairs it. */
function readLogins(): Record<string, Login | undefined> {
  try {
    return { ...(JSON.parse(readFileSync(loginsFile(), "utf8")) as Record<string, Login>) };
  } catch {
    return {};
  }
}

/** Stores the login for a URL, or removes it if `login` is undefined. */
export function keepLogin(url: string, login: Login | undefined): void {
  mkdirSync(dirname(loginsFile()), { recursive: true, mode: 0o700 });
  writePrivateFile(loginsFile(), `${JSON.stringify({ ...readLogins(), [parseAddress(url).url]: login }, null, 2)}\n`);
}

export function keptLogin(url: string): Login | undefined {
  const address = parseAddress(url);
  const login = readLogins()[address.url];
  return address.user === undefined || address.user === login?.user ? login : undefined;
}

export function passwordFor(url: string): string | undefined {
  const { password } = parseAddress(url);
  // Setting the title overwrites the command line, which any user can read and which may hold the URL.
  if (password) process.title = "orrery";
  return password ?? process.env.ORRERY_PASSWORD;
}

/** Returns the first of these that exists: the URL's password, ORRERY_PASSWORD, ORRERY_TOKEN, and the stored login. */
export function credentialsFor(url: string): { password?: string; token?: string } {
  const password = passwordFor(url);
  return password ? { password } : { token: process.env.ORRERY_TOKEN || keptLogin(url)?.token };
}
