import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { freePort as check } from "../../libs/cli/src/embedded/loopback.js";

const FIRST_PORT = 10_000;
const SHARES = 32;
const PORTS_PER_SHARE = 680;

const given = new Set<number>();
let ownShare: Promise<number> | undefined;

/**
 * Each process draws from a share of the ports that is its own, also among several test runs on one machine. Another
 * could otherwise take a port whose server is not up yet. It holds the share's first port for as long as it lives.
 */
async function claimShare(): Promise<number> {
  for (let share = 0; share < SHARES; share++) {
    const server = createServer().unref();
    try {
      await once(server.listen(FIRST_PORT + share, "127.0.0.1"), "listening");
      return share;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE") throw error;
    }
  }
  throw new Error(`More than ${SHARES} test processes need ports. Run fewer at once.`);
}

/** A port below those that the system hands out, so that it stays free while its server is down. */
export async function freePort(): Promise<number> {
  ownShare ??= claimShare();
  const share = await ownShare;
  for (;;) {
    const port = FIRST_PORT + randomInt(1, PORTS_PER_SHARE) * SHARES + share;
    if (given.has(port)) continue;
    given.add(port);
    if (await check(port).catch(() => undefined)) return port;
  }
}
