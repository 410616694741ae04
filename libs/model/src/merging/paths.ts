/**
 * Keeps the nodes of a merged state at distinct paths. Two folders that the sides created at the same path become one.
 */
import { CONTAINER, FOLDER_CLASS, NAME, NODE_CLASS, NODES } from "../core/built-in.js";
import { containerOf, singleOf, type Revision } from "../core/revision.js";
import { Entry } from "../core/value.js";
import type { Result } from "./result.js";

export class Paths {
  /** The nodes that the merge has put at each path, whether or not they are still there. */
  private readonly placed = new Map<string, Set<string>>();

  constructor(private readonly result: Result) {}

  async check(id: string): Promise<void> {
    const { result } = this;
    const node = result.get(id);
    if (!node) return;
    const place = placeOf(node);
    this.placed.set(place, (this.placed.get(place) ?? new Set<string>()).add(id));
    const rival = (await this.nodesAt(containerOf(node) as string, nameOf(node))).find((other) => other.id !== id);
    if (!rival) return;
    const pair = [id, rival.id];
    await result.fetch(pair, ["source", "target"]);
    const newcomer = pair.find((x) => !result.on("target", x) && !result.pinOf(x));
    if (newcomer && node.class === FOLDER_CLASS && rival.class === FOLDER_CLASS) return result.set(newcomer, undefined);

    const pins = pair.flatMap((x) => [result.pinOf(x, NAME), result.pinOf(x, CONTAINER), result.pinOf(x)]);
    const pin = pins.find((found) => found) ?? result.raise({ id, feature: NAME, kind: "PATH", other: rival.id });
    for (const x of pair) {
      if (pin.side && !result.on(pin.side, x)) result.takeObject(pin, x);
      else for (const feature of [NAME, CONTAINER]) result.takeValue(pin, x, feature);
    }
  }

  /** Moves a node whose folder is missing into the folder that has taken that path, if there is one. */
  async moveToReplacementFolder(id: string): Promise<boolean> {
    const node = this.result.get(id) as Revision;
    if (!node.class.isA(NODE_CLASS)) return false;
    const folder = await this.replacementFolder(containerOf(node) as string);
    if (folder === undefined || folder === id) return false;
    this.result.setSlot(node, CONTAINER, new Entry(NODES, folder));
    return true;
  }

  private async replacementFolder(id: string): Promise<string | undefined> {
    const { result } = this;
    await result.fetch([id], ["source", "target"]);
    if (result.get(id)) return id;
    const missing = result.pinOf(id) ? undefined : (result.on("source", id) ?? result.on("target", id));
    const parent = missing && (await this.replacementFolder(containerOf(missing) as string));
    if (!missing || parent === undefined) return undefined;
    return (await this.nodesAt(parent, nameOf(missing))).find((node) => node.class === FOLDER_CLASS)?.id;
  }

  private async nodesAt(folder: string, name: string): Promise<Revision[]> {
    const place = `${folder}/${name}`;
    const ids = new Set([...(await this.result.sides.target.nodesIn(folder, name)), ...(this.placed.get(place) ?? [])]);
    await this.result.fetch(ids, ["target"]);
    return [...ids].flatMap((id) => this.result.get(id) ?? []).filter((node) => placeOf(node) === place);
  }
}

function nameOf(node: Revision): string {
  return (singleOf(node, NAME) as string | undefined) ?? "";
}

function placeOf(node: Revision): string {
  return `${containerOf(node) as string}/${nameOf(node)}`;
}
