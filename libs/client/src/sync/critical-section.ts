import { AsyncLocalStorage } from "node:async_hooks";

/** One use of a critical section. It lasts until the outermost block and all nested blocks have ended. */
interface Occupancy {
  blocks: number;
}

const occupancies = new AsyncLocalStorage<readonly Occupancy[]>();
let blocksInProcess = 0;

/** Tracks whether a block is running, and whether the caller is part of that block, across any number of `await`s. */
export class CriticalSection {
  private occupancy: Occupancy | undefined;

  get occupied(): boolean {
    return this.occupancy !== undefined;
  }

  get inside(): boolean {
    return this.occupancy !== undefined && occupancies.getStore()?.includes(this.occupancy) === true;
  }

  /** Runs a block in the section. The section must be free, or the caller must already be inside it. */
  async run<T>(block: () => T | Promise<T>): Promise<T> {
    const outer = (occupancies.getStore() ?? []).filter(({ blocks }) => blocks > 0);
    this.occupancy ??= { blocks: 0 };
    const { occupancy } = this;
    occupancy.blocks++;
    blocksInProcess++;
    try {
      return await occupancies.run([...outer, occupancy], block);
    } finally {
      occupancy.blocks--;
      if (occupancy.blocks === 0) this.occupancy = undefined;
      blocksInProcess--;
      // An enabled AsyncLocalStorage hooks into every promise of the process, which slows all of them down.
      if (blocksInProcess === 0) occupancies.disable();
    }
  }
}
