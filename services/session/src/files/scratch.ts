import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { OrreryError } from "@orrery/protocol";

const STALLED_SECONDS = 60;

/** The SDK reads and writes files, so those of a call pass through a private folder. */
export class Scratch implements AsyncDisposable {
  private stalled = false;

  private constructor(
    readonly folder: string,
    private readonly place: Disposable,
  ) {}

  /** Creates the folder. It holds the user's place until it is removed. */
  static async create(place: Disposable): Promise<Scratch> {
    try {
      return new Scratch(await mkdtemp(join(tmpdir(), "orrery-files-")), place);
    } catch (cause) {
      place[Symbol.dispose]();
      throw diskFailure(cause);
    }
  }

  /**
   * Starts a wait for the client, which lasts until the result is disposed of. If it takes too long, the folder and the
   * place are given up at once, because the call itself may never go on.
   */
  awaitClient(): Disposable {
    const timer = setTimeout(() => {
      this.stalled = true;
      this[Symbol.asyncDispose]().catch(() => undefined);
    }, STALLED_SECONDS * 1000).unref();
    return {
      [Symbol.dispose]: () => {
        clearTimeout(timer);
        if (!this.stalled) return;
        const message = `The call has not sent or read anything for ${STALLED_SECONDS} seconds. Start it again.`;
        throw new OrreryError("LIMIT_EXCEEDED", message);
      },
    };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    using _place = this.place;
    await rm(this.folder, { recursive: true, force: true });
  }
}

/** Explains an error of the file system without naming a path on this machine. */
export function diskFailure(cause: unknown): OrreryError {
  const { code } = cause as NodeJS.ErrnoException;
  const message = `The server cannot write to its temporary folder (${code}). Its operator must make TMPDIR writable, with room.`;
  return new OrreryError("INTERNAL", message, { cause });
}
