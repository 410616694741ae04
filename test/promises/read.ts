/** Reads all that a repository holds into plain data, with the SDK or the command of any version. */
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { ConnectOptions, Folder, ModelObject, PointOptions, Session } from "@orrery/client";
import { NORTH } from "./fill.js";
import type { Product, Sdk } from "./product.js";

/**
 * A later version may add fields to any of these, so compare with `toMatchObject`, the older reading being the
 * expected one. Files are listed in arrays, which must match in length too.
 */
export async function readRepository({ sdk }: Product, url: string, scratch: string, credentials?: ConnectOptions) {
  await using session = await sdk.connect(url, credentials);
  await using view = await session.openView();
  const branches = await session.branches.list();
  const tags = await session.tags.list();
  const models: Record<string, unknown> = {};
  const exports: Record<string, unknown> = {};
  const commits: Record<string, unknown> = {};
  for (const at of [...branches.map(({ path }) => path), ...tags.map(({ name }) => name)]) {
    await using past = await session.openView({ at });
    models[at] = await readFolder(sdk, await past.getRoot(), (path) => past.getResource(path));
    // The server of 0.1.0 cannot list a history that has a package's evolution. The events cover those commits.
    if (at !== "MAIN") commits[at] = await toArray(session.history({ at }));
    exports[at] = await readExports(sdk, session, "/ports", scratch, { at });
  }
  return plain({
    state: {
      position: session.position,
      branches,
      tags,
      commits,
      models,
      areas: await session.locks.areas(),
      units: (await view.units.list()).map((root) => sdk.meta(root as ModelObject).id),
      checksMoves: await view.units.checksMoves(),
      enforced: await session.validation.enforcedBranches(),
      violations: await toArray(session.validation.check("/ports")),
    },
    packages: await session.listPackages({ annotations: true }),
    events: await toArray(session.events({ from: 1, until: session.position })),
    exports,
  });
}

/** The files of an export in both formats, each with its bytes as Latin-1 text. */
export async function readExports(sdk: Sdk, session: Session, path: string, scratch: string, point?: PointOptions) {
  const exported = [];
  for (const format of ["xmi", "json"] as const) {
    const out = mkdtempSync(join(scratch, "export-"));
    const { files } = await sdk.exportFiles(session, { path, out, format, ...point });
    exported.push(...files.map((file) => ({ format, name: relative(out, file), bytes: readFileSync(file, "latin1") })));
  }
  return exported;
}

/** What the commands that read print with `--json`. */
export async function readWithCommand(product: Product, url: string) {
  const commands = [
    ["ls", "/media"],
    ["show", `${NORTH}#petrel`],
    ["log", `${NORTH}#petrel`, "--at", "before-evolution"],
    ["diff", "imported", "refitted"],
    ["branch", "list"],
    ["tag", "list"],
    ["package", "list"],
    ["locks"],
    ["query", "Ship", "self.masts > 0"],
    ["refs", `${NORTH}#petrel`],
  ];
  const outputs = commands.map(async (args) => [args.join(" "), await product.command(url, ...args)]);
  return Object.fromEntries(await Promise.all(outputs));
}

type LoadResource = (path: string) => Promise<{ contents: readonly ModelObject[] }>;

async function readFolder(sdk: Sdk, folder: Folder, load: LoadResource): Promise<unknown[]> {
  const nodes = [];
  for (const node of await folder.list()) {
    const { id, path, kind } = node;
    let content: unknown;
    if (node.kind === "folder") content = await readFolder(sdk, node, load);
    else if (node.kind === "resource") content = await readValue(sdk, [...(await load(path)).contents], true);
    else content = await readValue(sdk, node.content, false);
    nodes.push({ id, path, kind, content });
  }
  return nodes;
}

async function readValue(sdk: Sdk, value: unknown, contained: boolean): Promise<unknown> {
  if (typeof value !== "object" || value === null) return `${typeof value} ${String(value)}`;
  if (Array.isArray(value)) return Promise.all([...value].map((item) => readValue(sdk, item, contained)));
  if (value instanceof Date || value instanceof Uint8Array) return value;
  if (value instanceof sdk.ExternalReference) return { uri: value.uri };
  if (value instanceof sdk.LargeObject) {
    const hash = createHash("sha256").update(await value.bytes());
    return { id: value.id, kind: value.kind, size: value.size, sha256: hash.digest("hex") };
  }
  if ("feature" in value && "value" in value) {
    return { feature: value.feature, value: await readValue(sdk, value.value, contained) };
  }
  const object = value as ModelObject;
  const meta = sdk.meta(object);
  if (!contained) return { id: meta.id };
  const features = [];
  for (const { name, containment } of meta.class.features) {
    if (!name.startsWith("$") && meta.isSet(name))
      features.push([name, await readValue(sdk, object[name], containment)]);
  }
  return { id: meta.id, class: meta.class.name, version: meta.version, xmiId: meta.xmiId, features };
}

async function toArray<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Two versions' instances of a class are never equal, so only their data is kept. */
function plain<Value>(value: Value): Value {
  const text = JSON.stringify(value, (key, part) => {
    if (typeof part === "bigint") return `${part}n`;
    // Classes and features refer to each other, so their names stand for them.
    return key === "class" || key === "feature" ? (part?.name ?? part) : part;
  });
  return JSON.parse(text);
}
