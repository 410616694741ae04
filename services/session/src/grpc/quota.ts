import { LIMITS, OrreryError } from "@orrery/protocol";

interface Call {
  once(event: "cancelled", listener: () => void): unknown;
  getPath(): string;
  getPeer(): string;
}

const SUBSCRIPTION = /\/(Subscribe|Attach)$/;

/** Counts each connection's open calls. */
export class Quota {
  private readonly open = new Map<string, number>();

  /** Counts a call until it ends. Throws if its connection already has too many. */
  take(call: Call): void {
    const subscribes = SUBSCRIPTION.test(call.getPath());
    const [what, limit] = subscribes
      ? ["subscriptions", LIMITS.subscriptionsPerSession]
      : ["requests under way", LIMITS.requestsPerSession];
    const key = `${what} ${call.getPeer()}`;
    const count = this.open.get(key) ?? 0;
    if (count >= limit) {
      throw new OrreryError("LIMIT_EXCEEDED", `A session has at most ${limit} ${what}. Let some end, or open another.`);
    }
    this.open.set(key, count + 1);
    // grpc-js emits "cancelled" at the end of every call, not only when the client cancels it.
    call.once("cancelled", () => {
      const left = (this.open.get(key) ?? 1) - 1;
      if (left > 0) this.open.set(key, left);
      else this.open.delete(key);
    });
  }
}
