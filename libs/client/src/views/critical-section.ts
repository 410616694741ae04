import { AsyncLocalStorage } from "node:async_hooks";

/** One stay in a critical section, which lasts until its block and the nested ones have ended. */
interface Stay {
  blocks: number;
}

const stays = new AsyncLocalStorage<readonly Stay[]>();
let blocksInProcess = 0;

/** Knows whether a block is running, and whether the caller is part of it, across any number of `await`s. */
export class CriticalSection {
  private stay: Stay | undefined;

  get occupied(): boolean {
    return this.stay !== undefined;
  }

  get inside(): boolean {
    return this.stay !== undefined && stays.getStore()?.includes(this.stay) === true;
  }

  /** The section must be free, or the caller inside it. */
  async run<T>(block: () => T | Promise<T>): Promise<T> {
    const outer = (stays.getStore() ?? []).filter(({ blocks }) => blocks > 0);
    const stay = (this.stay ??= { blocks: 0 });
    stay.blocks++;
    blocksInProcess++;
    try {
      return await stays.run([...outer, stay], block);
    } finally {
      if (--stay.blocks === 0) this.stay = undefined;
      // While it is enabled, it slows down every promise of the process.
      if (--blocksInProcess === 0) stays.disable();
    }
  }
}
