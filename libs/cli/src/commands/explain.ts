import { meta } from "@orrery/client";
import { openView, withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson, printTable } from "../terminal/output.js";
import { findTarget } from "../arguments/target.js";

export function runExplain(user: string, text: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const target = await findTarget(await openView(session, options), text);
    const id = ("node" in target ? target.node.id : meta(target.object).id) as string;
    const explanation = await session.security.explain(user, id, options);
    if (options.json) return printJson(explanation);
    const { access, path, reasons } = explanation;
    print(`${user} has ${access} on ${text}${path === text ? "" : ` in ${path}`}${reasons.length > 0 ? ":" : ""}`);
    printTable(
      reasons.map(({ access, role, permission, description }) => [
        `  ${access}`,
        description,
        role === null ? "" : `role ${role}, permission ${permission}`,
      ]),
    );
  });
}
