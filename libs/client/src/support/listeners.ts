/** The part of `Listeners` that a layer needs for its own events, whatever other events the same listeners serve. */
export interface Emitter<Events> {
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void;
  has(name: keyof Events): boolean;
  emit<Name extends keyof Events>(name: Name, event: Events[Name]): void;
}

/**
 * Keeps listeners by event name. If a listener throws, the error becomes a process warning, because it must not leave
 * an update half applied.
 */
export class Listeners<Events> implements Emitter<Events> {
  private readonly byName = new Map<keyof Events, Set<(event: never) => void>>();

  /** Returns the function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    const listeners = this.byName.get(name) ?? new Set();
    this.byName.set(name, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  off<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): void {
    this.byName.get(name)?.delete(listener);
  }

  of<Name extends keyof Events>(name: Name): ((event: Events[Name]) => void)[] {
    return [...(this.byName.get(name) ?? [])] as ((event: Events[Name]) => void)[];
  }

  has(name: keyof Events): boolean {
    return (this.byName.get(name)?.size ?? 0) > 0;
  }

  emit<Name extends keyof Events>(name: Name, event: Events[Name]): void {
    if (!this.has(name)) return;
    for (const listener of this.of(name)) {
      try {
        listener(event);
      } catch (error) {
        process.emitWarning(error instanceof Error ? error : String(error));
      }
    }
  }
}
