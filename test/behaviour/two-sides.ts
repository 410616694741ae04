/** Two users edit one model, and their edits meet in each of the ways that Orrery has. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { connect, meta, OrreryError } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import type { ModelObject, PackageDescription, Resource, Session, Transaction } from "@orrery/client";
import { afterAll, beforeAll } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { ecore } from "./items.js";

const text = ecore("EString");
const many = { upperBound: -1 };
const member = { group: "mixed", transient: true, derived: true };

export const PARTS: PackageDescription = {
  nsUri: "urn:test:parts",
  name: "parts",
  classes: [
    {
      name: "Part",
      features: [
        { name: "name", type: text },
        { name: "code", type: text, id: true },
        { name: "note", type: text },
        { name: "tags", type: text, ...many },
        { name: "steps", type: text, allowsDuplicates: true, ...many },
        { name: "few", type: text, upperBound: 3 },
        { name: "parts", type: "Part", containment: true, ...many },
        { name: "slot", type: "Part", containment: true },
        { name: "pair", type: "Part", containment: true, upperBound: 2 },
        { name: "keyed", type: "Part", containment: true, keys: ["note"], ...many },
        { name: "settings", type: "Setting", containment: true, ...many },
        { name: "link", type: "Part" },
        { name: "next", type: "Part", opposite: "previous" },
        { name: "previous", type: "Part", opposite: "next" },
        { name: "mixed", type: ecore("EFeatureMapEntry"), allowsDuplicates: true, ...many },
        { name: "words", type: text, allowsDuplicates: true, ...many, ...member },
        { name: "flags", type: text, ...many, ...member },
        { name: "hints", type: text, upperBound: 2, ...member },
        { name: "title", type: text, ...member },
        { name: "members", type: "Part", containment: true, ...many, ...member },
        { name: "leader", type: "Part", containment: true, ...member },
      ],
    },
    {
      name: "Setting",
      features: [
        { name: "key", type: text },
        { name: "value", type: text },
      ],
    },
  ],
};

/** One user's transaction on a folder with the resources `one` and `two`, and its parts by name. */
export type Editor = Record<string, ModelObject> & {
  readonly tx: Transaction;
  readonly one: Resource;
  readonly two: Resource;
  /** A new part. */
  readonly part: (name: string, values?: Record<string, unknown>) => ModelObject;
  readonly setting: (key: string, value: string) => ModelObject;
};

/* eslint-disable-next-line @typescript-eslint/no-explicit-any */
export type Edit = (editor: any) => unknown;

/** `earlier` is Ann's edit, and `later` is Bob's. By default `one` holds top(a(leaf) b c), and `two` holds far. */
export interface Scenario {
  readonly start?: Edit | undefined;
  readonly earlier: Edit;
  readonly later: Edit;
}

export const WAYS = ["the client", "the store", "a branch merge", "an import"] as const;
export type Way = (typeof WAYS)[number];
export type Winner = "earlier" | "later";

export interface Stage {
  readonly ann: Session;
  readonly bob: Session;
  /** Makes a folder with the starting model. */
  prepare(start?: Edit): Promise<string>;
  /** Gives the committed model as text, or the error that refused the later edit. An import cannot have a winner. */
  meet(way: Way, scenario: Scenario, winner?: Winner): Promise<string | OrreryError>;
}

/** Starts the services and one repository for a test file. */
export function useStage(): Stage {
  let orrery: Orrery;
  let folders = 0;
  const stage = {
    ann: undefined as unknown as Session,
    bob: undefined as unknown as Session,
    prepare: (start?: Edit) => prepare(stage.ann, `/f${++folders}`, start),
    meet: (way: Way, scenario: Scenario, winner?: Winner) => meet(stage, way, scenario, winner),
  };
  beforeAll(async () => {
    orrery = await startOrrery();
    const url = await orrery.createRepository();
    stage.ann = await connect(url, { user: "ann" });
    stage.bob = await connect(url, { user: "bob" });
    await stage.ann.registerPackages([PARTS]);
  });
  afterAll(async () => {
    await Promise.all([stage.ann.close(), stage.bob.close()]);
    await orrery.stop();
  });
  return stage;
}

export async function edit(
  session: Session,
  folder: string,
  options?: Parameters<Session["openTransaction"]>[0],
): Promise<Editor> {
  const tx = await session.openTransaction(options);
  const one = await tx.getResource(`${folder}/one`);
  const two = await tx.getResource(`${folder}/two`);
  const named = partsIn([...one.contents, ...two.contents]).map((part) => [part.name, part]);
  return {
    ...Object.fromEntries(named),
    ...{ tx, one, two },
    part: (name: string, values = {}) => tx.create("Part", { name, ...values }),
    setting: (key: string, value: string) => tx.create("Setting", { key, value }),
  };
}

export function partsIn(roots: readonly ModelObject[]): ModelObject[] {
  const parts = new Set(roots.filter((root) => meta(root).class.name === "Part"));
  for (const part of parts) {
    for (const child of [...part.parts, part.slot, ...part.pair, ...part.keyed, ...part.members, part.leader]) {
      if (child) parts.add(child);
    }
  }
  return [...parts];
}

/** Such as `top(a{note:x}(leaf) b{slot:c}) | far`. */
export function outline({ one, two }: Pick<Editor, "one" | "two">): string {
  return [one, two].map(({ contents }) => contents.map(outlineOf).join(" ")).join(" | ");
}

export async function committedOutline(session: Session, folder: string): Promise<string> {
  const reader = await edit(session, folder);
  const shown = outline(reader);
  await reader.tx.close();
  return shown;
}

function outlineOf(part: ModelObject): string {
  if (meta(part).class.name === "Setting") return `${part.key}=${part.value}`;
  const show = (feature: string, value: unknown): string => {
    if (feature === "mixed") return `${(value as ModelObject).feature}=${show("", (value as ModelObject).value)}`;
    if (typeof value === "string") return value;
    return ["link", "next"].includes(feature) ? (value as ModelObject).name : outlineOf(value as ModelObject);
  };
  const values = meta(part)
    .class.features.filter(({ name, group }) => !group && !["name", "parts", "previous"].includes(name))
    .map(({ name, many }) => [name, many ? [...part[name]] : [part[name] ?? []].flat()] as const)
    .filter(([, list]) => list.length > 0)
    .map(([name, list]) => `${name}:${list.map((value) => show(name, value)).join()}`);
  const parts = part.parts.map(outlineOf).join(" ");
  return `${part.name}${values.length > 0 ? `{${values.join(" ")}}` : ""}${parts && `(${parts})`}`;
}

async function prepare(session: Session, folder: string, start: Edit | undefined): Promise<string> {
  const tx = await session.openTransaction();
  const part = (name: string, parts: ModelObject[] = []) => tx.create("Part", { name, parts });
  (await tx.createResource(`${folder}/one`)).contents.push(
    part("top", [part("a", [part("leaf")]), part("b"), part("c")]),
  );
  (await tx.createResource(`${folder}/two`)).contents.push(part("far"));
  await tx.commit();
  await tx.close();
  if (start) await commitEdit(session, folder, start);
  return folder;
}

export async function commitEdit(session: Session, folder: string, change: Edit, branch?: string): Promise<number> {
  const editor = await edit(session, folder, { branch });
  await change(editor);
  const { position } = await editor.tx.commit();
  await editor.tx.close();
  return position;
}

async function meet(stage: Stage, way: Way, scenario: Scenario, winner?: Winner): Promise<string | OrreryError> {
  const folder = await stage.prepare(scenario.start);
  const byWay = { "a branch merge": mergeBranch, "an import": importOnOldBase, "the client": race, "the store": race };
  try {
    await byWay[way](stage, folder, scenario, winner, way === "the client");
  } catch (error) {
    if (!(error instanceof OrreryError)) throw error;
    return error;
  }
  return committedOutline(stage.ann, folder);
}

async function race({ ann, bob }: Stage, folder: string, scenario: Scenario, winner?: Winner, passiveUpdates = true) {
  const editor = await edit(bob, folder, { passiveUpdates });
  try {
    await scenario.later(editor);
    const position = await commitEdit(ann, folder, scenario.earlier);
    if (passiveUpdates) await editor.tx.waitFor(position);
    else if (winner) await editor.tx.refresh();
    if (winner) await editor.tx.resolveAll(winner === "later" ? "mine" : "theirs");
    await editor.tx.commit();
    await editor.tx.refresh();
    const [shown, committed] = [outline(editor), await committedOutline(ann, folder)];
    if (shown !== committed) throw new Error(`The transaction shows ${shown}, and the repository has ${committed}`);
  } finally {
    await editor.tx.close();
  }
}

async function mergeBranch({ ann, bob }: Stage, folder: string, scenario: Scenario, winner?: Winner) {
  const { path } = await ann.branches.create(folder.slice(1));
  await commitEdit(ann, folder, scenario.earlier, path);
  await commitEdit(bob, folder, scenario.later);
  const tx = await bob.openTransaction();
  try {
    await tx.merge(path, { prefer: winner && (winner === "later" ? "target" : "source") });
    await tx.commit();
  } finally {
    await tx.close();
  }
}

/** Bob's files are the export of a branch on which he has made his edit. */
async function importOnOldBase({ ann, bob }: Stage, folder: string, scenario: Scenario) {
  const { path, base } = await bob.branches.create(folder.slice(1));
  await commitEdit(bob, folder, scenario.later, path);
  const out = temporaryFolder();
  await exportFiles(bob, { path: folder, out, branch: path });
  await commitEdit(ann, folder, scenario.earlier);
  const files = readdirSync(out).filter((name) => !name.startsWith("."));
  await importFiles(bob, { files: files.map((name) => join(out, name)), to: folder, base });
}
