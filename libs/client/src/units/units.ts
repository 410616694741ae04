import { ROOT_ID } from "@orrery/model";
import { hasCode, OrreryError, queryMethods, type pb } from "@orrery/protocol";
import type { Handle } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import { committedHandle, ownHandle } from "../queries/own.js";
import { isLiving, pointOf } from "../queries/search.js";
import type { Contents } from "../views/contents.js";
import type { CallOptions } from "../views/nodes.js";
import { partOf, Unit, type UnitRoot } from "./unit.js";

/** A unit is a root with all its contents, recorded in the repository so that any session can open it as a whole. */
export class Units {
  private readonly byRoot = new Map<Handle, Unit>();

  constructor(private readonly contents: Contents) {}

  /** Those that are open in this view. */
  get opened(): Unit[] {
    for (const unit of this.byRoot.values()) if (unit.closed) unit.close();
    return [...this.byRoot.values()];
  }

  /** The roots of all units, without their contents. */
  async list(options: CallOptions = {}): Promise<UnitRoot[]> {
    return this.load((await this.ask("", options)).roots, options);
  }

  /** The root of the unit that an object is in, as committed. Null: it is in none. */
  async rootOf(object: UnitRoot, options: CallOptions = {}): Promise<UnitRoot | null> {
    const { roots } = await this.ask(ownHandle(this.contents, object).id, options);
    return (await this.load(roots, options))[0] ?? null;
  }

  /** Records a unit at once, with no commit. Fails if it exists, or would lie in or around another. */
  async create(root: UnitRoot, { signal }: CallOptions = {}): Promise<void> {
    const { contents } = this;
    const request = { root: committedHandle(contents, root).id, branch: pointOf(contents).branch };
    await contents.source.link.append(queryMethods.createUnit, request, signal);
  }

  async createAndOpen(root: UnitRoot, options: CallOptions = {}): Promise<Unit> {
    await this.create(root, options);
    const handle = ownHandle(this.contents, root);
    await this.loadWhole(handle, options.signal);
    return this.hold(handle);
  }

  /** Loads it whole, and keeps it so until it is closed. With `create`, a missing unit is created first. */
  async open(root: UnitRoot, options: CallOptions & { readonly create?: boolean } = {}): Promise<Unit> {
    const handle = committedHandle(this.contents, root);
    // Asked side by side, so that opening takes one round trip.
    const refused = new AbortController();
    const signal = AbortSignal.any([refused.signal, ...(options.signal ? [options.signal] : [])]);
    try {
      await Promise.all([this.require(handle, options), this.loadWhole(handle, signal)]);
    } finally {
      refused.abort();
    }
    return this.hold(handle);
  }

  /** Removes the record, for every session. The objects stay. */
  async delete(root: UnitRoot, { signal }: CallOptions = {}): Promise<void> {
    const handle = ownHandle(this.contents, root);
    await this.contents.source.link.append(queryMethods.deleteUnit, { root: handle.id }, signal);
    this.byRoot.delete(handle);
  }

  /** Whether the repository refuses a commit that moves an object out of its unit. */
  async checksMoves(options: CallOptions = {}): Promise<boolean> {
    return (await this.ask(ROOT_ID, options)).checkMoves;
  }

  async setMoveChecking(checkMoves: boolean, { signal }: CallOptions = {}): Promise<void> {
    this.contents.requireOpen();
    await this.contents.source.link.append(queryMethods.setMoveChecking, { checkMoves }, signal);
  }

  private async require(root: Handle, options: CallOptions & { readonly create?: boolean }): Promise<void> {
    if ((await this.ask(root.id, options)).roots.includes(root.id)) return;
    if (!options.create) {
      throw new OrreryError("NOT_FOUND", `${root.toString()} is not the root of a unit. Open it with create: true.`);
    }
    try {
      await this.create(instanceOf(root), options);
    } catch (error) {
      if (!hasCode(error, "ALREADY_EXISTS")) throw error;
    }
  }

  private hold(root: Handle): Unit {
    root.read();
    const unit = this.byRoot.get(root) ?? new Unit(root, this.byRoot);
    this.byRoot.set(root, unit);
    return unit;
  }

  private async loadWhole(root: Handle, signal: AbortSignal | undefined): Promise<void> {
    // The server does not know what this transaction has moved into the unit.
    const movedIn = [...this.contents.touched].filter((handle) => handle.base && partOf(handle).has(root));
    await this.contents.timeline.load(() => ({ ids: [root, ...movedIn].map(({ id }) => id), depth: -1 }), signal);
  }

  private async load(ids: string[], { signal }: CallOptions): Promise<UnitRoot[]> {
    const roots = ids.map(this.contents.resolve);
    if (roots.some(({ current }) => !current)) await this.contents.timeline.load(() => ({ ids }), signal);
    return roots.filter(isLiving).map(instanceOf);
  }

  private ask(object: string, { signal }: CallOptions): Promise<pb.ListUnitsResponse> {
    const { contents } = this;
    contents.requireOpen();
    return contents.source.link.ask(queryMethods.listUnits, { point: pointOf(contents), object }, signal);
  }
}
