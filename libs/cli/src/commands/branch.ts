import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson, printTable } from "../terminal/output.js";

export function runBranchCreate(name: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const branch = await session.branches.create(name, { parent: options.branch, at: options.at });
    if (options.json) printJson({ position: session.position, ...branch });
    else print(`Created ${branch.path} from ${branch.parent} at position ${branch.base}`);
  });
}

export function runBranchList(options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const branches = await session.branches.list();
    if (options.json) return printJson(branches);
    const byPath = branches.sort((a, b) => (a.path < b.path ? -1 : 1));
    printTable(byPath.map(({ path, parent, base }) => [path, parent === null ? "" : `from position ${base}`]));
  });
}

export function runBranchRename(path: string, name: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const branch = await session.branches.rename(path, name);
    if (options.json) printJson({ position: session.position, ...branch });
    else print(`Renamed to ${branch.path}`);
  });
}

export function runBranchDelete(path: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const deleted = await session.branches.delete(path);
    if (options.json) printJson({ position: session.position, deleted });
    else for (const gone of deleted) print(`Deleted ${gone}`);
  });
}
