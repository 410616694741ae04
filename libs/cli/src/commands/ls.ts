import { openView, withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson } from "../terminal/output.js";

export function runLs(path: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const view = await openView(session, options);
    const node = await view.getNode(path);
    const nodes = node.kind === "folder" ? await node.list() : [node];
    const entries = nodes.map((entry) => {
      const { name, path, kind, id } = entry;
      return { name, path, kind, id, size: "content" in entry ? entry.content.size : undefined };
    });
    if (options.json) printJson(entries);
    else for (const { name, kind } of entries) print(kind === "folder" ? `${name}/` : name);
  });
}
