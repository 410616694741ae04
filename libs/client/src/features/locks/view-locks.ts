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

/** The options that say which locks to take or release. */
export interface UnlockOptions extends CallOptions {
  /** The type of lock. By default, `lock` takes write locks and `unlock` releases every type. */
  readonly type?: LockType;
  /** Whether to include the current descendants of the objects. The default is false. */
  readonly recursive?: boolean;
}

/** The options of a lock request. */
export interface LockOptions extends UnlockOptions {
  /** How long to wait for other views' locks, in milliseconds. It can be 0 or `Infinity`. The default is 10 seconds. */
  readonly timeoutMs?: number;
}

const DEFAULT_TIMEOUT_MS = 10_000;
/**
 * Takes and releases a view's locks, and shows those of other views on its branch. It is available as `view.locks`. The
 * methods accept an object, an id, or an iterable of either.
 */
export class ViewLocks {
  /** @internal */
  constructor(
    private readonly view: EditableView,
    private readonly holder: LockHolder,
  ) {}

  /** Whether a commit or a full rollback releases the view's locks, including durable ones. The default is true. */
  get autoRelease(): boolean {
    return this.holder.autoRelease;
  }

  /** Set this to false to keep the locks across commits and rollbacks. */
  set autoRelease(value: boolean) {
    this.holder.autoRelease = value;
  }

  /** The id of the view's lock area, or null if its locks are not durable. */
  get area(): string | null {
    return this.holder.cache.owner.area || null;
  }

  /** The view's own locks. */
  get held(): LockInfo[] {
    const { cache, newLocks } = this.holder;
    const ids = new Set([...cache.own.byId.keys(), ...newLocks.all.map(({ handle }) => handle.id)]);
    return [...ids].flatMap((id) => this.ownOn(id));
  }

  /**
   * Locks all of the objects or none. When it returns, the view shows the current state of the objects. Locks are
   * counted, so a lock that was taken twice must be released twice.
   *
   * @throws `LOCKED` if the timeout expires. The error's `problems` name the holders.
   * @throws `DEADLOCK` if the holders are themselves waiting for this view.
   * @throws `STALE` if passive updates are off, and an object has changed since the view's position.
   * @throws `FAILED_PRECONDITION` if the view is historical.
   * @throws `OUTCOME_UNKNOWN` if no server responded in time. After the session reconnects, `held` shows the outcome.
   * @example
   * ```ts
   * await tx.locks.lock(book);
   * book.pages++;
   * await tx.commit(); // This releases the lock.
   * ```
   */
  async lock(objects: Lockables, options: LockOptions = {}): Promise<void> {
    const { view } = this;
    const { timeline } = view;
    const { holder } = this;
    const { recursive = false, signal } = options;
    const type = wireType(options.type ?? "write");
    const timeoutMs = checkedTimeout(options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
    const { stored, fresh } = this.splitNew(objects, recursive);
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

  /**
   * Decrements the lock counts on the objects by one. Without objects, it releases all of the view's locks. Unlocking a
   * lock that the view does not hold has no effect.
   */
  async unlock(objects?: Lockables, options: UnlockOptions = {}): Promise<void> {
    const { cache, newLocks, requests } = this.holder;
    const { recursive = false, signal } = options;
    const type = options.type && wireType(options.type);
    const { stored, fresh } = this.splitNew(objects ?? [], recursive);
    const ids = stored.map(({ id }) => id);
    for (const handle of fresh) newLocks.unlock(handle, type);
    for (const id of ids) cache.lost.delete(id);
    if (objects === undefined) {
      newLocks.free((lock) => lock.type === (type ?? lock.type));
      if (!type) cache.lost.clear();
    } else if (ids.length === 0) return;
    await requests.unlock({ type: type ?? pb.LockType.UNSPECIFIED, ids, recursive }, signal);
  }

  /**
   * Makes commits do the opposite of `autoRelease` for these objects.
   *
   * @returns A function that ends the exemption.
   */
  exempt(
    objects: Lockables,
    options: {
      /** Whether the exemption also applies to the objects' descendants. The default is false. */
      readonly recursive?: boolean;
    } = {},
  ): () => void {
    const { exemptions } = this.holder;
    const handles = this.handlesOf(objects);
    for (const handle of handles) exemptions.set(handle, options.recursive ?? false);
    return () => handles.forEach((handle) => exemptions.delete(handle));
  }

  /**
   * Returns the lock states of objects by id, by default for all objects that the view has loaded. A state that has
   * been read once is kept up to date from the log.
   */
  async states(
    objects?: Lockables,
    options: CallOptions & {
      /**
       * Whether to answer without contacting the server. An object is then omitted unless its state has been read
       * before, or the view itself has a lock on it.
       */
      readonly cached?: boolean;
    } = {},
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
      const others = cache.others.byId.get(id)?.map((lock) => cache.describe(id, lock));
      const own = this.ownOn(id);
      if (others || own.length > 0) states.set(id, stateOf(id, [...(others ?? []), ...own]));
    }
    return states;
  }

  /** Reads the lock states of all loaded objects from the server again, and passes each one to `receive`. */
  async refresh(receive?: (state: LockState) => void, options: CallOptions = {}): Promise<void> {
    this.holder.cache.others.byId.clear();
    for (const state of (await this.states(undefined, options)).values()) receive?.(state);
  }

  /** Lists every lock on the view's branch, and the waiting requests. */
  async list(options: CallOptions = {}): Promise<{
    /** The locks of all views on the branch. */
    locks: LockInfo[];
    /** The waiting requests, in the order of the queue. */
    waiters: LockWaiter[];
  }> {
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

  /**
   * Releases the locks on the objects regardless of who holds them. The holders get a `lost` event.
   *
   * @returns The number of locks that were broken.
   * @throws `PERMISSION_DENIED` if the user is not an administrator.
   */
  async break(objects: Lockables, options: Omit<UnlockOptions, "type"> = {}): Promise<number> {
    const { session, timeline } = this.view;
    const ids = this.handlesOf(objects).map(({ id }) => id);
    const request = { branch: timeline.point.branch, ids, recursive: options.recursive ?? false };
    return (await session.client.append(lockMethods.breakLocks, request, options.signal)).broken;
  }

  /**
   * Creates a lock area, so that the view's current and future locks outlast the view and its session.
   *
   * @returns The id of the area. Calling the method again returns the same id.
   */
  async enableDurability(options: CallOptions = {}): Promise<string> {
    const { session, timeline, edits } = this.view;
    this.view.requireOpen();
    const point = { branch: timeline.point.branch, position: timeline.historical ? timeline.position : 0 };
    const request = { owner: this.holder.cache.owner, point, readOnly: edits.mode === "read" };
    return (await session.client.append(lockMethods.createArea, request, options.signal)).area;
  }

  /** Deletes the view's lock area. The view keeps its locks as ordinary locks, unless `unlock` is set. */
  async disableDurability(
    options: CallOptions & {
      /** Whether to release the locks too. The default is false. */
      readonly unlock?: boolean;
    } = {},
  ): Promise<void> {
    this.view.requireOpen();
    const { cache, newLocks } = this.holder;
    if (cache.owner.area === "") return options.unlock ? this.unlock(undefined, { signal: options.signal }) : undefined;
    const request = { owner: cache.owner, keepLocks: !options.unlock };
    await this.view.session.client.append(lockMethods.deleteArea, request, options.signal);
    if (options.unlock) newLocks.free(() => true);
  }

  /**
   * Adds a listener. `change` reports other views' locks, and `lost` reports the loss of this view's own locks.
   *
   * @returns A function that removes the listener.
   */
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

  /** Separates the objects that the server knows from the `NEW` ones. */
  private splitNew(objects: Lockables, recursive: boolean): { stored: Handle[]; fresh: Handle[] } {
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
