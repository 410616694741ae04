import type { Tag } from "@orrery/client";
import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson, printTable } from "../terminal/output.js";

export function runTagPlace(verb: "create" | "move", name: string, options: ClientOptions): Promise<void> {
  const { branch, at } = options;
  return withSession(options, async (session) => printTag(await session.tags[verb](name, { branch, at }), options));
}

export function runTagList(options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const tags = await session.tags.list();
    if (options.json) printJson(tags);
    else printTable(tags.map(({ name, branch, position }) => [name, `${branch}@${position}`]));
  });
}

export function runTagRename(name: string, newName: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => printTag(await session.tags.rename(name, newName), options));
}

export function runTagDelete(name: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    await session.tags.delete(name);
    if (options.json) printJson({ position: session.position, name });
    else print(`Deleted ${name}`);
  });
}

function printTag(tag: Tag, { json }: ClientOptions): void {
  if (json) printJson(tag);
  else print(`${tag.name} is ${tag.branch}@${tag.position}`);
}
