import { ROOT_ID, splitPath, type Change } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import type { Revisions } from "../../storage/revisions.js";
import { idsIn, readLabels } from "./labels.js";
import { PartialTree, placedState, type PlacedState } from "./places.js";

export interface EncodedChange {
  readonly change: Change;
  readonly bytes: Uint8Array;
}

export interface Presentation {
  /** The objects and nodes to which the changes are narrowed. If it is undefined, all changes are kept. */
  readonly roots: ReadonlySet<string> | undefined;
  readonly labels: boolean;
  readonly places: boolean;
}

/**
 * Prepares the changes between two states for a reader: it narrows them, and adds their labels and places. It learns
 * everything from the two states, so it shows nothing that they hide.
 */
export class ChangePresenter {
  private readonly oldTree: PartialTree;
  private readonly newTree: PartialTree;
  private readonly sent = new Map<string, pb.Place>();

  constructor(
    private readonly before: PlacedState,
    private readonly after: PlacedState,
    private readonly wanted: Presentation,
  ) {
    this.oldTree = new PartialTree(before);
    this.newTree = new PartialTree(after);
  }

  /** Returns the fields of one response. */
  async present(batch: readonly EncodedChange[]): Promise<Pick<pb.CompareResponse, "changes" | "labels" | "places">> {
    const kept = await this.narrow(batch);
    const mentioned = this.wanted.labels ? kept.flatMap(({ change }) => idsIn(change)) : [];
    const [labels, places] = await Promise.all([
      readLabels(mentioned, [this.after, this.before]),
      this.wanted.places ? this.newPlaces(kept.map(({ change }) => change.id)) : [],
    ]);
    return {
      changes: kept.map(({ bytes }) => bytes),
      labels: [...labels].map(([object, text]) => ({ object, text })),
      places,
    };
  }

  private async narrow(batch: readonly EncodedChange[]): Promise<readonly EncodedChange[]> {
    const { roots } = this.wanted;
    if (!roots) return batch;
    const ids = batch.map(({ change }) => change.id);
    const trees = [this.newTree, this.oldTree];
    await Promise.all(trees.map((tree) => tree.load(ids)));
    return batch.filter(({ change }) => trees.some((tree) => tree.isWithin(change.id, roots)));
  }

  /** Returns the places of objects and their ancestors that have not been sent yet, with parents first. */
  private async newPlaces(ids: readonly string[]): Promise<pb.Place[]> {
    const { oldTree, newTree, sent } = this;
    await newTree.load(ids);
    const gone = ids.filter((id) => !newTree.get(id));
    await oldTree.load(gone);
    // The ancestors of a deleted object may still exist, and may have moved.
    await newTree.load(ancestorsOf(gone, oldTree));

    const treeOf = (id: string): PartialTree => (newTree.get(id) ? newTree : oldTree);
    const places: pb.Place[] = [];
    for (const id of ids) {
      const unsent: string[] = [];
      for (let at = id; at !== "" && !sent.has(at); at = treeOf(at).parentOf(at)) unsent.push(at);
      for (const object of unsent.reverse()) {
        const entry = treeOf(object).get(object);
        if (!entry) continue;
        const parent = treeOf(object).parentOf(object);
        const layout = entry.isLayout || sent.get(parent)?.layout === true;
        const place = { object, parent, label: entry.label, layout };
        sent.set(object, place);
        places.push(place);
      }
    }
    return places;
  }
}

/**
 * Returns the ids that a request's `within` stands for. A path can name a different node in each state. The result is
 * undefined if it stands for everything.
 */
export async function findRoots(within: string, states: readonly Revisions[]): Promise<Set<string> | undefined> {
  if (within === "" || within === "/" || within === ROOT_ID) return undefined;
  const roots = new Set((await Promise.all(states.map((state) => findIn(state, within)))).flat());
  if (roots.size > 0) return roots;
  const message = `There is no ${JSON.stringify(within)} at either point. Give an object's id, or a path that starts with "/".`;
  throw new OrreryError("NOT_FOUND", message);
}

async function findIn(state: Revisions, within: string): Promise<string[]> {
  if (!within.startsWith("/")) return (await placedState(state).locate([within])).map(({ revision }) => revision.id);
  let node: string | undefined = ROOT_ID;
  for (const name of splitPath(within)) {
    [node] = await state.nodesIn(node, name);
    if (node === undefined) return [];
  }
  return [node];
}

function ancestorsOf(ids: readonly string[], tree: PartialTree): string[] {
  const found = new Set<string>();
  for (const id of ids) {
    for (let at = tree.parentOf(id); at !== "" && !found.has(at); at = tree.parentOf(at)) found.add(at);
  }
  return [...found];
}
