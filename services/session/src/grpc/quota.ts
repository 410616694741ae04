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

  /** Throws if the connection has too many already. The call counts until it ends. */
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
    // grpc-js reports the end of every call so, not only of one that the client gave up.
    call.once("cancelled", () => {
      const left = (this.open.get(key) ?? 1) - 1;
      if (left > 0) this.open.set(key, left);
      else this.open.delete(key);
    });
  }
}
