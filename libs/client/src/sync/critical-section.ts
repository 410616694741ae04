import { AsyncLocalStorage } from "node:async_hooks";

/** One occupancy in a critical section, which lasts until its block and the nested ones have ended. */
interface Occupancy {
  blocks: number;
}

const occupancies = new AsyncLocalStorage<readonly Occupancy[]>();
let blocksInProcess = 0;

/** Knows whether a block is running, and whether the caller is part of it, across any number of `await`s. */
export class CriticalSection {
  private occupancy: Occupancy | undefined;

  get occupied(): boolean {
    return this.occupancy !== undefined;
  }

  get inside(): boolean {
    return this.occupancy !== undefined && occupancies.getStore()?.includes(this.occupancy) === true;
  }

  /** The section must be free, or the caller inside it. */
  async run<T>(block: () => T | Promise<T>): Promise<T> {
    const outer = (occupancies.getStore() ?? []).filter(({ blocks }) => blocks > 0);
    const occupancy = (this.occupancy ??= { blocks: 0 });
    occupancy.blocks++;
    blocksInProcess++;
    try {
      return await occupancies.run([...outer, occupancy], block);
    } finally {
      if (--occupancy.blocks === 0) this.occupancy = undefined;
      // While it is enabled, it slows down every promise of the process.
      if (--blocksInProcess === 0) occupancies.disable();
    }
  }
}
