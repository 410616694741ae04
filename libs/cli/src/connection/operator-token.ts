import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { OrreryError } from "@orrery/protocol";

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/i;

/**
 * Returns the token in ORRERY_OPERATOR_TOKEN, or else the one that `orrery up` wrote in this directory. The latter is
 * used only for a loopback URL.
 */
export async function findOperatorToken(url: string, env: NodeJS.ProcessEnv, directory: string): Promise<string> {
  let token = env.ORRERY_OPERATOR_TOKEN?.trim();
  if (!token && LOOPBACK.test(URL.parse(url)?.hostname ?? "")) {
    token = (await readFile(join(directory, ".orrery", "operator-token"), "utf8").catch(() => "")).trim();
  }
  if (token) return token;
  throw new OrreryError(
    "UNAUTHENTICATED",
    "This command needs the operator token. Set ORRERY_OPERATOR_TOKEN; `orrery up` writes it to operator-token in its data folder.",
  );
}
