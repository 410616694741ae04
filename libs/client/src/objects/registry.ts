import type { Handle } from "./handle.js";

/** How long a new handle is held strongly, in milliseconds. */
const STRONG_HOLD_MS = 500;
const HANDLES_PER_SLICE = 8192;

/**
 * Maps each id to a view's one handle for it, and lets the garbage collector free handles that nothing else holds.
 *
 * In V8 a `WeakRef` is slow to create and to dereference, and a load looks up each new handle several times. New
 * handles are therefore held strongly at first. A timer replaces them with weak references later, in slices, so that
 * the event loop is not blocked.
 */
export class Registry {
  private readonly handles = new Map<string, Handle | WeakRef<Handle>>();
  /** The handles that are still held strongly. */
  private readonly young: Handle[] = [];
  private timer: NodeJS.Timeout | undefined;
  private readonly finalizer = new FinalizationRegistry<string>((id) => {
    // The id may have got a new handle since the old one was collected.
    if (this.handles.has(id) && !this.find(id)) this.collected(id);
  });

  /**
   * `collected` is called for each id whose handle has been freed. The timer weakens nothing while `isBusy` is true.
   */
  constructor(
    private readonly collected: (id: string) => void,
    private readonly isBusy: () => boolean,
  ) {}

  get all(): Handle[] {
    return [...this.handles.values()].flatMap((entry) => (entry instanceof WeakRef ? entry.deref() : entry) ?? []);
  }

  has(id: string): boolean {
    return this.handles.has(id);
  }

  find(id: string): Handle | undefined {
    const entry = this.handles.get(id);
    return entry instanceof WeakRef ? entry.deref() : entry;
  }

  add(handle: Handle): Handle {
    this.handles.set(handle.id, handle);
    this.young.push(handle);
    this.timer ??= setTimeout(() => this.age(), STRONG_HOLD_MS).unref();
    return handle;
  }

  delete(id: string): void {
    this.handles.delete(id);
  }

  /**
   * Call this before a load. A program that loads without a pause keeps the view busy, so the timer alone would never
   * release the objects that it has finished with.
   */
  makeRoom(): void {
    if (this.young.length > HANDLES_PER_SLICE) this.weaken(this.young.length);
  }

  clear(): void {
    clearTimeout(this.timer);
    this.handles.clear();
    this.young.length = 0;
  }

  private age(): void {
    const busy = this.isBusy();
    if (!busy) this.weaken(HANDLES_PER_SLICE);
    const delayMs = busy ? STRONG_HOLD_MS : 0;
    this.timer = this.young.length > 0 ? setTimeout(() => this.age(), delayMs).unref() : undefined;
  }

  private weaken(count: number): void {
    for (const handle of this.young.splice(-count)) {
      if (this.handles.get(handle.id) !== handle) continue;
      this.handles.set(handle.id, new WeakRef(handle));
      this.finalizer.register(handle, handle.id);
    }
  }
}
