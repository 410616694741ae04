import type { Bus } from "@orrery/bus";
import type { OrreryError } from "@orrery/protocol";
import type { Logger } from "@orrery/runtime";
import { explain } from "./database.js";

/** Subjects that are served, and given up, together. Whatever a handler throws reaches the caller explained. */
export class Endpoints {
  private readonly served: { stop(): void }[] = [];

  constructor(
    private readonly bus: Bus,
    private readonly logger: Logger,
  ) {}

  serve(subject: string, handle: (payload: Uint8Array, signal: AbortSignal) => Promise<Uint8Array>): void {
    this.served.push(
      this.bus.serve(subject, async (payload, signal) => {
        try {
          return await handle(payload, signal);
        } catch (thrown) {
          throw this.failure(subject, thrown);
        }
      }),
    );
  }

  serveStream(subject: string, handle: (payload: Uint8Array, signal: AbortSignal) => AsyncIterable<Uint8Array>): void {
    this.served.push(
      this.bus.serveStream(subject, (payload, signal) => this.explained(subject, handle(payload, signal))),
    );
  }

  stop(): void {
    for (const endpoint of this.served.splice(0)) endpoint.stop();
  }

  private async *explained(subject: string, messages: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    try {
      yield* messages;
    } catch (thrown) {
      throw this.failure(subject, thrown);
    }
  }

  private failure(subject: string, thrown: unknown): OrreryError {
    const error = explain(thrown);
    if (error.code === "INTERNAL") this.logger.error({ err: error, subject }, "A request failed");
    return error;
  }
}
