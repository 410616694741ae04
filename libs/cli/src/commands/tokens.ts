import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson, printNote, printTable } from "../terminal/output.js";

export interface TokenOptions extends ClientOptions {
  readonly user?: string;
  readonly expires?: Date;
}

/** Creates a token. Only the token goes to standard output, so that a script can capture it. */
export function runTokenCreate(name: string, options: TokenOptions): Promise<void> {
  return withSession(options, async (session) => {
    const created = await session.security.createToken(name, options);
    if (options.json) return printJson(created);
    printNote(`The token "${name}" of ${created.user} is shown only now. Use it as ORRERY_TOKEN.`);
    print(created.token);
  });
}

export function runTokenList(options: TokenOptions): Promise<void> {
  return withSession(options, async (session) => {
    const tokens = await session.security.listTokens(options);
    if (options.json) return printJson(tokens);
    const rows = tokens.map(({ name, created, expires }) => [
      name,
      created.toISOString(),
      expires?.toISOString() ?? "never",
    ]);
    printTable([["NAME", "CREATED", "EXPIRES"], ...rows]);
  });
}

export function runTokenRevoke(name: string, options: TokenOptions): Promise<void> {
  return withSession(options, async (session) => {
    await session.security.revokeToken(name, options);
    if (options.json) printJson({ name });
    else print(`Revoked the token ${name}`);
  });
}
