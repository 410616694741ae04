import { randomInt } from "node:crypto";
import { freePort as check } from "../../libs/cli/src/embedded/loopback.js";

const given = new Set<number>();

/** A port below those that the system hands out, so that it stays free while its server is down. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(10_000, 32_000);
    if (given.has(port)) continue;
    given.add(port);
    if (await check(port).catch(() => undefined)) return port;
  }
}
