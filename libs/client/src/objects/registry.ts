import type { Handle } from "./handle.js";

/** How long a new handle is held strongly. */
const YOUTH_MS = 500;
const HANDLES_PER_SLICE = 8192;

/**
 * A view's one handle for each id, held weakly. Weak references are slow to make and to follow, and a load looks each
 * new handle up several times, so they are made a little later, in slices.
 */
export class Registry {
  private readonly handles = new Map<string, Handle | WeakRef<Handle>>();
  private readonly young: Handle[] = [];
  private timer: NodeJS.Timeout | undefined;
  private readonly finalizer = new FinalizationRegistry<string>((id) => {
    if (this.handles.has(id) && !this.find(id)) this.collected(id);
  });

  /** Nothing is let go while `isBusy`. */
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
    this.timer ??= setTimeout(() => this.age(), YOUTH_MS).unref();
    return handle;
  }

  delete(id: string): void {
    this.handles.delete(id);
  }

  /** Before a load, so that a program which loads without a pause does not pile up what it is done with. */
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
    this.timer = this.young.length > 0 ? setTimeout(() => this.age(), busy ? YOUTH_MS : 0).unref() : undefined;
  }

  private weaken(count: number): void {
    for (const handle of this.young.splice(-count)) {
      if (this.handles.get(handle.id) !== handle) continue;
      this.handles.set(handle.id, new WeakRef(handle));
      this.finalizer.register(handle, handle.id);
    }
  }
}
