import { readFileSync } from "node:fs";

/** One run of a program. */
export interface Life {
  readonly pid: number;
  readonly ended: Promise<unknown>;
  /** Asks it to end. */
  stop(): Promise<unknown>;
}

/** A process that a test may kill, pause and start again. It keeps its ports and its data. */
export class Victim {
  private life: Life | undefined;

  constructor(
    readonly name: string,
    private readonly spawn: () => Promise<Life>,
  ) {}

  /** Undefined: it is not running. */
  get pid(): number | undefined {
    return this.life?.pid;
  }

  /** Resolves when it is ready. Does nothing if it runs. */
  async start(): Promise<void> {
    if (this.life) return;
    const life = await this.spawn();
    this.life = life;
    void life.ended.then(() => {
      if (this.life === life) this.life = undefined;
    });
  }

  /** `kill -9`. */
  async kill(): Promise<void> {
    this.signal("SIGKILL");
    await this.life?.ended;
    this.life = undefined;
  }

  /** Politely. */
  async stop(): Promise<void> {
    this.resume();
    await this.life?.stop();
    this.life = undefined;
  }

  pause(): void {
    this.signal("SIGSTOP");
  }

  resume(): void {
    this.signal("SIGCONT");
  }

  /** To its children too: PostgreSQL does its work in them. */
  private signal(signal: NodeJS.Signals): void {
    if (!this.life) return;
    for (const pid of [this.life.pid, ...childrenOf(this.life.pid)]) {
      try {
        process.kill(pid, signal);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
      }
    }
  }
}

/** Known on Linux only. */
function childrenOf(pid: number): number[] {
  try {
    return readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).map(Number);
  } catch {
    return [];
  }
}
