import { randomInt } from "node:crypto";
import { freePort as check } from "../../libs/cli/src/embedded/loopback.js";

/** Each worker draws from its own share of the ports. Another could otherwise take one whose server is not up yet. */
const SHARES = 32;
const share = Number(process.env.VITEST_POOL_ID ?? 0) % SHARES;

const given = new Set<number>();

/** A port below those that the system hands out, so that it stays free while its server is down. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = 10_000 + randomInt(680) * SHARES + share;
    if (given.has(port)) continue;
    given.add(port);
    if (await check(port).catch(() => undefined)) return port;
  }
}
