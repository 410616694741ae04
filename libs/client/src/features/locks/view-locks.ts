import { typeName } from "@orrery/locks";
import { lockMethods, OrreryError, pb } from "@orrery/protocol";
import type { EditableView } from "../../edits/state/editable-view.js";
import type { LockType } from "../../events/lock-events.js";
import { findHandle, type Handle } from "../../objects/handle.js";
import { subtreeOf } from "../../objects/subtrees.js";
import type { CallOptions } from "../../transport/call-options.js";
import type { LockHolder } from "./holder.js";
import type { LockEvents } from "./lock-cache.js";
import type { KnownLock } from "./lock-map.js";
import { checkedTimeout, stateOf, wireType, type LockInfo, type LockState, type LockWaiter } from "./types.js";

/** An object, a folder or a resource of the view, or the id of one. */
export type Lockable = object | string;
type Lockables = Lockable | Iterable<Lockable>;

export interface UnlockOptions extends CallOptions {
  /** Default: `write` to lock, and each type to unlock. */
  readonly type?: LockType;
  /** Also everything that is below the objects now. */
  readonly recursive?: boolean;
}

export interface LockOptions extends UnlockOptions {
  /** How long to wait for other views' locks. 0 and `Infinity` are allowed. Default: 10 seconds. */
  readonly timeoutMs?: number;
}

const DEFAULT_TIMEOUT_MS = 10_000;
/** A view's locks, and those of others on its branch. */
export class ViewLocks {
  /** @internal */
  constructor(
    private readonly view: EditableView,
    private readonly holder: LockHolder,
  ) {}

  /** Whether a commit or a full rollback frees the locks. Default: true. */
  get autoRelease(): boolean {
    return this.holder.autoRelease;
  }

  set autoRelease(value: boolean) {
    this.holder.autoRelease = value;
  }

  /** The id of its durable area. */
  get area(): string | null {
    return this.holder.cache.owner.area || null;
  }

  /** The view's own locks. */
  get held(): LockInfo[] {
    const { cache, newLocks } = this.holder;
    const ids = new Set([...cache.own.byId.keys(), ...newLocks.all.map(({ handle }) => handle.id)]);
    return [...ids].flatMap((id) => this.ownOn(id));
  }

  /** Takes all of the locks or none. Afterwards the view shows the objects as they are in the repository. */
  async lock(objects: Lockables, options: LockOptions = {}): Promise<void> {
    const { view } = this;
    const { timeline } = view;
    const { holder } = this;
    const { recursive = false, signal } = options;
    const type = wireType(options.type ?? "write");
    const timeoutMs = checkedTimeout(options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
    const { stored, fresh } = this.sort(objects, recursive);
    if (timeline.historical) {
      throw new OrreryError("FAILED_PRECONDITION", "A view of the past cannot lock. Open one at the head.");
    }
    if (fresh.length > 0) view.requireWritable();
    for (const handle of stored) if (handle.deletedAt > 0) handle.read();
    if (stored.length > 0) {
      const ids = stored.map(({ id }) => id);
      const unchangedSince = timeline.passive ? 0 : timeline.position;
      const wanted = { branch: timeline.point.branch, type, ids, recursive, timeoutMs, unchangedSince };
      const position = await holder.requests.lock(wanted, signal);
      const { lost, own } = holder.cache;
      for (const id of lost) if (own.byId.has(id)) lost.delete(id);
      if (timeline.passive || timeline.inSync) await timeline.reach(position);
    }
    for (const handle of fresh) holder.newLocks.lock(handle, type);
  }

  /** Lowers the counts on these objects by one. With no objects, it frees all the view's locks. */
  async unlock(objects?: Lockables, options: UnlockOptions = {}): Promise<void> {
    const { cache, newLocks, requests } = this.holder;
    const { recursive = false, signal } = options;
    const type = options.type && wireType(options.type);
    const { stored, fresh } = this.sort(objects ?? [], recursive);
    const ids = stored.map(({ id }) => id);
    for (const handle of fresh) newLocks.unlock(handle, type);
    for (const id of ids) cache.lost.delete(id);
    if (objects === undefined) {
      newLocks.free((lock) => lock.type === (type ?? lock.type));
      if (!type) cache.lost.clear();
    } else if (ids.length === 0) return;
    await requests.unlock({ type: type ?? pb.LockType.UNSPECIFIED, ids, recursive }, signal);
  }

  /** At a commit, the opposite of `autoRelease` holds for these objects. Returns the function that ends that. */
  exempt(objects: Lockables, options: { readonly recursive?: boolean } = {}): () => void {
    const { exemptions } = this.holder;
    const handles = this.handlesOf(objects);
    for (const handle of handles) exemptions.set(handle, options.recursive ?? false);
    return () => handles.forEach((handle) => exemptions.delete(handle));
  }

  /**
   * By id. With no objects, of all that the view holds. A state that has been read is kept current, and the server is
   * asked only for the others; with `cached`, those are left out, unless the view itself has a lock on them.
   */
  async states(
    objects?: Lockables,
    options: CallOptions & { readonly cached?: boolean } = {},
  ): Promise<Map<string, LockState>> {
    const ids = this.handlesOf(objects).map(({ id }) => id);
    const { cache, requests } = this.holder;
    if (!options.cached) {
      await requests.settled(options.signal);
      const unknown = ids.filter((id) => !cache.others.byId.has(id));
      if (unknown.length > 0) await cache.watch(unknown, options.signal);
      else await this.view.session.client.head(options.signal);
    }
    const states = new Map<string, LockState>();
    for (const id of ids) {
      const [others, own] = [cache.others.byId.get(id)?.map((lock) => cache.describe(id, lock)), this.ownOn(id)];
      if (others || own.length > 0) states.set(id, stateOf(id, [...(others ?? []), ...own]));
    }
    return states;
  }

  /** Reads the states of all the view's objects from the server again. */
  async refresh(receive?: (state: LockState) => void, options: CallOptions = {}): Promise<void> {
    this.holder.cache.others.byId.clear();
    for (const state of (await this.states(undefined, options)).values()) receive?.(state);
  }

  /** Every lock on the branch, and the requests that wait, the first in line first. */
  async list(options: CallOptions = {}): Promise<{ locks: LockInfo[]; waiters: LockWaiter[] }> {
    const { session, timeline } = this.view;
    const { holder } = this;
    this.view.requireOpen();
    await holder.requests.settled(options.signal);
    const request = { branch: timeline.point.branch, ids: [], area: "" };
    const responses = await session.client.readAll(lockMethods.listLocks, request, options.signal);
    const locks = responses.flatMap(({ holdings }) =>
      holdings.flatMap((holding) =>
        holding.locks.flatMap((alike) => {
          const lock = { ...holding.holder, ...alike } as KnownLock;
          return alike.ids.map((id) => holder.cache.describe(id, lock));
        }),
      ),
    );
    const waiters = responses
      .flatMap((response) => response.waiters)
      .map(({ ids, type, user, since }) => ({ ids, type: typeName(type), user, since: new Date(since) }));
    return { locks, waiters };
  }

  /** For administrators: frees the locks on these objects, whoever holds them. Gives their number. */
  async break(objects: Lockables, options: Omit<UnlockOptions, "type"> = {}): Promise<number> {
    const { session, timeline } = this.view;
    const ids = this.handlesOf(objects).map(({ id }) => id);
    const request = { branch: timeline.point.branch, ids, recursive: options.recursive ?? false };
    return (await session.client.append(lockMethods.breakLocks, request, options.signal)).broken;
  }

  /** Makes the view's present and future locks outlast it. Gives the id of their area. */
  async enableDurability(options: CallOptions = {}): Promise<string> {
    const { session, timeline, edits } = this.view;
    this.view.requireOpen();
    const point = { branch: timeline.point.branch, position: timeline.historical ? timeline.position : 0 };
    const request = { owner: this.holder.cache.owner, point, readOnly: edits.mode === "read" };
    return (await session.client.append(lockMethods.createArea, request, options.signal)).area;
  }

  /** Deletes the area. Its locks stay with the view, unless `unlock` is set. */
  async disableDurability(options: CallOptions & { readonly unlock?: boolean } = {}): Promise<void> {
    this.view.requireOpen();
    const { cache, newLocks } = this.holder;
    if (cache.owner.area === "") return options.unlock ? this.unlock(undefined, { signal: options.signal }) : undefined;
    const request = { owner: cache.owner, keepLocks: !options.unlock };
    await this.view.session.client.append(lockMethods.deleteArea, request, options.signal);
    if (options.unlock) newLocks.free(() => true);
  }

  /** `change` turns on notices of others' locks, and `lost` tells of the view's own. Returns what removes the listener. */
  on<Name extends keyof LockEvents>(name: Name, listener: (event: LockEvents[Name]) => void): () => void {
    this.view.requireOpen();
    return this.holder.cache.listeners.on(name as "lost", listener as () => void);
  }

  /** @internal Takes over a lock area that has been opened for this owner. */
  adoptArea(owner: pb.LockOwner, signal: AbortSignal | undefined): Promise<void> {
    return this.holder.cache.adopt(owner, signal);
  }

  private ownOn(id: string): LockInfo[] {
    const { cache, newLocks } = this.holder;
    const { user } = this.view.session.client;
    const fresh = newLocks.on(this.view.objects.find(id)).map((lock) => ({ ...lock, owner: cache.owner, user }));
    return [...(cache.own.byId.get(id) ?? []), ...fresh].map((lock) => cache.describe(id, lock));
  }

  /** Tells the objects that the server knows from the NEW ones. */
  private sort(objects: Lockables, recursive: boolean): { stored: Handle[]; fresh: Handle[] } {
    const isNew = (handle: Handle): boolean => !handle.base && handle.draft !== undefined && handle.deletedAt === 0;
    const handles = new Set(this.handlesOf(objects).flatMap((x) => (recursive && isNew(x) ? [...subtreeOf(x)] : x)));
    return { stored: [...handles].filter((handle) => !isNew(handle)), fresh: [...handles].filter(isNew) };
  }

  private handlesOf(objects: Lockables | undefined): Handle[] {
    const { view } = this;
    view.requireOpen();
    if (objects === undefined) return view.objects.all.filter(({ loaded }) => loaded);
    const many = typeof objects !== "string" && !findHandle(objects) && Symbol.iterator in Object(objects);
    return (many ? [...(objects as Iterable<Lockable>)] : [objects as Lockable]).map((object) =>
      typeof object === "string" ? view.objects.resolve(object) : view.own(object),
    );
  }
}
