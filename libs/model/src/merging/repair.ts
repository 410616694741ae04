/**
 * Makes a merged state whole. Each round looks at what changed in the one before. A flaw that hangs on a settled
 * conflict follows that conflict's side; any other is a conflict of its own.
 */
import { CONTAINER, FOLDER_CLASS, NODE_CLASS, RESOURCE, ROOT_ID } from "../built-in.js";
import type { Delta } from "../change.js";
import { changesBetween } from "../diff.js";
import { changedLinks, linksOf, otherEnd, type Link } from "../links.js";
import { containerOf, listOf, parentOf, singleOf, type Revision } from "../revision.js";
import type { Feature } from "../types.js";
import { Entry, indexOfValue, sameValue } from "../value.js";
import { Paths } from "./paths.js";
import type { Result } from "./result.js";

type Owned = readonly [holder: string, link: Link];

const BOTH = ["source", "target"] as const;

export class Repair {
  private readonly checked = new Map<string, Revision | undefined>();
  /** For each object, those that the merge has made refer to it. */
  private readonly incoming = new Map<string, Set<string>>();
  private readonly paths: Paths;

  constructor(private readonly result: Result) {
    this.paths = new Paths(result);
  }

  async run(): Promise<void> {
    const { result, checked } = this;
    while (result.fresh.size > 0) {
      const changes = [...result.fresh].flatMap((id) => {
        const before = checked.has(id) ? checked.get(id) : result.on("target", id);
        checked.set(id, result.get(id));
        return changesBetween(before, result.get(id));
      });
      result.fresh.clear();
      const links = changes.flatMap(({ id, deltas }) => this.linksAtStake(id, deltas));
      const deleted = changes.filter(({ kind }) => kind === "delete");
      const folders = deleted.filter((change) => change.class === FOLDER_CLASS).map(({ id }) => id);
      await this.checkLinks(
        links.concat(
          await this.linksTo(
            deleted.map(({ id }) => id),
            folders,
          ),
        ),
      );

      const living = changes.filter(({ kind }) => kind !== "delete");
      await this.checkPlaces(living.flatMap(({ id, deltas }) => (deltas.some(isPlacement) ? [id] : [])));
      for (const { id, deltas, class: type } of living) {
        for (const { feature } of deltas) if (feature.many) await this.checkBounds(id, feature);
        if (type?.isA(NODE_CLASS)) await this.paths.check(id);
      }
    }
  }

  /** The links that deltas add, and the other ends of those that they remove. */
  private linksAtStake(id: string, deltas: readonly Delta[]): Owned[] {
    const added = changedLinks(deltas, "insert").map((link): Owned => [id, link]);
    for (const [, { target }] of added)
      this.incoming.set(target, (this.incoming.get(target) ?? new Set<string>()).add(id));
    const ends = changedLinks(deltas, "remove").flatMap((link): Owned[] => {
      const end = otherEnd(id, link);
      return end ? [[link.target, end]] : [];
    });
    return added.concat(ends);
  }

  private async linksTo(deleted: readonly string[], folders: readonly string[]): Promise<Owned[]> {
    const { result } = this;
    const holders = new Set(deleted.length > 0 ? await result.sides.target.referrers(deleted) : []);
    for (const folder of folders) for (const node of await result.sides.target.nodesIn(folder)) holders.add(node);
    for (const id of deleted) for (const holder of this.incoming.get(id) ?? []) holders.add(holder);
    await result.fetch(holders, ["target"]);
    const gone = new Set(deleted);
    return [...holders].flatMap((id) => {
      const state = result.get(id);
      return state ? linksOf(state).flatMap((link): Owned[] => (gone.has(link.target) ? [[id, link]] : [])) : [];
    });
  }

  private async checkLinks(links: readonly Owned[]): Promise<void> {
    const { result } = this;
    const endsOf = (some: readonly Owned[]): string[] => some.flatMap(([holder, { target }]) => [holder, target]);
    await result.fetch(endsOf(links), ["target"]);
    const flawed = links.filter((owned) => this.isFlawed(owned));
    await result.fetch(endsOf(flawed), BOTH);
    for (const owned of flawed) {
      // An earlier repair may have mended this one too.
      if (!this.isFlawed(owned)) continue;
      if (result.get(owned[1].target)) this.mendEnds(owned);
      else await this.mendDangling(owned);
    }
  }

  private isFlawed([holder, link]: Owned): boolean {
    if (!holds(this.result.get(holder), link)) return false;
    const [target, end] = [this.result.get(link.target), otherEnd(holder, link)];
    return !target || (end !== undefined && !holds(target, end));
  }

  private async mendDangling([id, { feature, value, target: other }]: Owned): Promise<void> {
    const { result } = this;
    if (feature === CONTAINER && (await this.paths.rehouse(id))) return;
    const pin =
      result.pinOf(other) ??
      result.pinOf(id, feature, value) ??
      result.pinOf(id) ??
      result.raise({ id, feature, kind: "DANGLING", other });
    if (pin.side && result.on(pin.side, other)) result.takeObject(pin, other);
    else result.takeValue(pin, id, feature, value);
  }

  private mendEnds([id, link]: Owned): void {
    const { result } = this;
    const { feature, value, target: other } = link;
    const end = otherEnd(id, link) as Link;
    const pin =
      result.pinOf(id, feature, value) ??
      result.pinOf(other, end.feature, end.value) ??
      result.pinOf(id) ??
      result.pinOf(other) ??
      result.raise({ id, feature, kind: "ENDS", other });
    result.takeValue(pin, id, feature, value);
    result.takeValue(pin, other, end.feature, end.value);
  }

  private async checkPlaces(placed: readonly string[]): Promise<void> {
    const { result } = this;
    const above = (id: string): string | undefined => {
      const state = result.get(id);
      return state && (containerOf(state) as string | undefined);
    };
    const walkedFrom = new Map<string, string>();
    for (const id of placed) {
      const state = result.get(id);
      if (state && id !== ROOT_ID && parentOf(state) === undefined) await this.mendHomeless(id);
      let at: string | undefined = id;
      for (; at !== undefined && !walkedFrom.has(at); at = above(at)) {
        walkedFrom.set(at, id);
        if (!result.get(at)) await result.fetch([at], ["target"]);
      }
      if (at === undefined || walkedFrom.get(at) !== id) continue;
      const cycle = new Set([at]);
      for (const member of cycle) cycle.add(above(member) ?? at);
      await this.mendCycle([...cycle].sort());
    }
  }

  private async mendHomeless(id: string): Promise<void> {
    const { result } = this;
    await result.fetch([id], BOTH);
    const pin =
      result.pinOf(id, CONTAINER) ??
      result.pinOf(id, RESOURCE) ??
      result.raise({ id, feature: CONTAINER, kind: "ENDS" });
    if (pin.side && !result.on(pin.side, id)) result.takeObject(pin, id);
    else for (const place of [CONTAINER, RESOURCE]) result.takeValue(pin, id, place);
  }

  private async mendCycle(members: readonly string[]): Promise<void> {
    const { result } = this;
    await result.fetch(members, BOTH);
    const placeIn = (state: Revision | undefined): Entry | undefined => state && (singleOf(state, CONTAINER) as Entry);
    const id = members.find((x) => !sameValue(placeIn(result.get(x)), placeIn(result.on("target", x)))) as string;
    const pin =
      members.map((member) => result.pinOf(member, CONTAINER)).find((found) => found) ??
      result.raise({ id, feature: CONTAINER, kind: "CYCLE", other: placeIn(result.get(id))?.value as string });
    for (const member of members)
      if (!pin.side || result.on(pin.side, member)) result.takeValue(pin, member, CONTAINER);
  }

  private async checkBounds(id: string, feature: Feature): Promise<void> {
    const { result } = this;
    const state = result.get(id);
    if (!state || !isOverfull(state, feature)) return;
    await result.fetch([id], BOTH);
    result.takeValue(result.raise({ id, feature, kind: "BOUND" }), id, feature);
  }
}

function isPlacement({ feature }: Delta): boolean {
  return feature === CONTAINER || feature === RESOURCE;
}

function holds(state: Revision | undefined, { feature, value }: Link): boolean {
  if (!state) return false;
  return feature.many ? indexOfValue(listOf(state, feature), value) >= 0 : sameValue(singleOf(state, feature), value);
}

function isOverfull(state: Revision, feature: Feature): boolean {
  const exceeds = ({ many, descriptor }: Feature, count: number): boolean =>
    many ? descriptor.upperBound > 0 && count > descriptor.upperBound : count > 1;
  const list = listOf(state, feature);
  if (feature.kind !== "entry") return exceeds(feature, list.length);
  const counts = new Map<Feature, number>();
  for (const entry of list) {
    if (entry instanceof Entry && entry.feature.group === feature)
      counts.set(entry.feature, (counts.get(entry.feature) ?? 0) + 1);
  }
  return exceeds(feature, list.length) || [...counts].some(([member, count]) => exceeds(member, count));
}
