/**
 * Makes a merged state consistent. Each round checks what changed in the previous round. A flaw that results from a
 * settled conflict is repaired from that conflict's side, unless it is a leftover (see `leftovers.ts`). Any other flaw
 * becomes a new conflict.
 */
import { CONTAINER, CONTENTS, FOLDER_CLASS, NODE_CLASS, RESOURCE, ROOT_ID } from "../core/built-in.js";
import type { Delta } from "../changes/change.js";
import { changesBetween } from "../changes/diff.js";
import { changedLinks, linksOf, otherEnd, type Link } from "../changes/links.js";
import { containerOf, listOf, parentOf, singleOf, type Revision } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import { sameValue, type Entry } from "../core/value.js";
import { repairKeys } from "./key-repair.js";
import { asLeftover, leftoverInCycle } from "./leftovers.js";
import { holdsValue, overfilled } from "./members.js";
import { Paths } from "./paths.js";
import type { Result } from "./result.js";
import type { Side } from "./sides.js";

type Owned = readonly [holder: string, link: Link];

const BOTH = ["source", "target"] as const;

export class Repair {
  private readonly checked = new Map<string, Revision | undefined>();
  /** For each object, the objects that the merge has made refer to it. */
  private readonly incoming = new Map<string, Set<string>>();
  /** The flawed links that a later round may still repair, by restoring an object or moving it back. */
  private readonly waiting: Owned[] = [];
  private readonly paths: Paths;

  constructor(private readonly result: Result) {
    this.paths = new Paths(result);
  }

  async run(): Promise<void> {
    const { result } = this;
    while (result.fresh.size > 0) {
      await this.checkChanges();
      await this.dropLeftovers();
      if (result.fresh.size === 0) await repairKeys(result);
    }
  }

  private async checkChanges(): Promise<void> {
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

  /** Returns the links that deltas add, and the other ends of the links that they remove. */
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
    await result.fetch(endsOf(flawed), [...BOTH, "base"]);
    for (const owned of flawed) {
      // An earlier repair may have fixed this link too.
      if (!this.isFlawed(owned)) continue;
      if (this.isStray(owned) || (await asLeftover(result, ...owned))) this.waiting.push(owned);
      else await this.repairLink(owned);
    }
  }

  private async dropLeftovers(): Promise<void> {
    for (const owned of this.waiting.splice(0)) {
      if (!this.isFlawed(owned)) continue;
      const drop = await asLeftover(this.result, ...owned);
      if (drop) drop();
      else await this.repairLink(owned);
    }
  }

  private async repairLink(owned: Owned): Promise<void> {
    if (this.result.get(owned[1].target)) this.repairEnds(owned);
    else await this.repairDangling(owned);
  }

  /** Whether a link leads from a restored object to a deleted one that is not part of any conflict. */
  private isStray([id, { feature, value, reference, target }]: Owned): boolean {
    const { result } = this;
    if (isPlacement({ feature }) || reference.containment || reference === CONTENTS) return false;
    const isOpen = !result.get(target) && !result.pinOf(target) && !result.pinOf(id, feature, value);
    return isOpen && result.pinOf(id)?.side !== undefined && result.pinOf(id)?.conflict.kind !== "OBJECT";
  }

  private isFlawed([holder, link]: Owned): boolean {
    if (!holdsValue(this.result.get(holder), link)) return false;
    const target = this.result.get(link.target);
    const end = otherEnd(holder, link);
    return !target || (end !== undefined && !holdsValue(target, end));
  }

  private async repairDangling(owned: Owned): Promise<void> {
    const { result } = this;
    const [id, { feature, value, target: other }] = owned;
    if (feature === CONTAINER && (await this.paths.moveToReplacementFolder(id))) return;
    const pin =
      result.pinOf(other) ??
      result.pinOf(id, feature, value) ??
      (this.isStray(owned) ? undefined : result.pinOf(id)) ??
      result.raise({ id, feature, kind: "DANGLING", other });
    if (pin.side && result.on(pin.side, other)) result.takeObject(pin, other);
    else result.takeValue(pin, id, feature, value);
  }

  private repairEnds([id, link]: Owned): void {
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
      if (state && id !== ROOT_ID && parentOf(state) === undefined) await this.repairOrphan(id);
      let at: string | undefined = id;
      for (; at !== undefined && !walkedFrom.has(at); at = above(at)) {
        walkedFrom.set(at, id);
        if (!result.get(at)) await result.fetch([at], ["target"]);
      }
      if (at === undefined || walkedFrom.get(at) !== id) continue;
      const cycle = new Set([at]);
      for (const member of cycle) cycle.add(above(member) ?? at);
      await this.repairCycle([...cycle].sort());
    }
  }

  private async repairOrphan(id: string): Promise<void> {
    const { result } = this;
    await result.fetch([id], BOTH);
    const pin =
      result.pinOf(id, CONTAINER) ??
      result.pinOf(id, RESOURCE) ??
      result.raise({ id, feature: CONTAINER, kind: "ENDS" });
    if (pin.side && !result.on(pin.side, id)) result.takeObject(pin, id);
    else for (const place of [CONTAINER, RESOURCE]) result.takeValue(pin, id, place);
  }

  private async repairCycle(members: readonly string[]): Promise<void> {
    const { result } = this;
    await result.fetch(members, [...BOTH, "base"]);
    const dropLeftover = await leftoverInCycle(result, members);
    if (dropLeftover) return dropLeftover();
    const placeIn = (state: Revision | undefined): Entry | undefined => state && (singleOf(state, CONTAINER) as Entry);
    const differingFrom = (side: Side): string[] =>
      members.filter((x) => !sameValue(placeIn(result.get(x)), placeIn(result.on(side, x))));
    // Prefer to report a move that is not already part of another conflict.
    const moved = [...differingFrom("target"), ...differingFrom("source")];
    const id = (moved.find((x) => !result.pinOf(x, CONTAINER)) ?? moved[0]) as string;
    const pin =
      members
        .map((member) => result.pinOf(member, CONTAINER))
        .find((x) => x && (!x.side || x.conflict.kind === "CYCLE")) ??
      result.raise({ id, feature: CONTAINER, kind: "CYCLE", other: placeIn(result.get(id))?.value as string });
    const { side } = pin;
    if (!side) return members.forEach((member) => result.takeValue(pin, member, CONTAINER));
    // Undoing one of the other side's moves is enough.
    const movable = differingFrom(side).filter((member) => result.on(side, member));
    const undone = movable.find((member) => !result.pinOf(member, CONTAINER)) ?? movable[0];
    if (undone !== undefined) result.takeValue(pin, undone, CONTAINER);
  }

  private async checkBounds(id: string, feature: Feature): Promise<void> {
    const { result } = this;
    const state = result.get(id);
    for (const full of state ? overfilled(feature, listOf(state, feature)) : []) {
      await result.fetch([id], BOTH);
      const list = listOf(result.get(id) as Revision, feature);
      if (overfilled(feature, list).includes(full))
        result.dropAdditions(result.raise({ id, feature: full, kind: "BOUND" }), id, full);
    }
  }
}

function isPlacement({ feature }: Pick<Delta, "feature">): boolean {
  return feature === CONTAINER || feature === RESOURCE;
}
