/** The tokens that `orrery login` keeps, by the URL of their repository, and the choice between all credentials. */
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

/** A file that cannot be read holds none: logging in again repairs it. */
function readLogins(): Record<string, Login | undefined> {
  try {
    return { ...(JSON.parse(readFileSync(loginsFile(), "utf8")) as Record<string, Login>) };
  } catch {
    return {};
  }
}

/** Undefined forgets it. */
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
  // This overwrites the command line, which anybody can read and which may hold the URL.
  if (password) process.title = "orrery";
  return password ?? process.env.ORRERY_PASSWORD;
}

/** The first of: the URL's password, ORRERY_PASSWORD, ORRERY_TOKEN, and the login that is kept. */
export function credentialsFor(url: string): { password?: string; token?: string } {
  const password = passwordFor(url);
  return password ? { password } : { token: process.env.ORRERY_TOKEN || keptLogin(url)?.token };
}
