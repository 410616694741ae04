/**
 * Slows down the guessing of passwords. The attempts on one name take turns, and after a few failures each has to wait,
 * the right one too: otherwise a quick answer would tell it from the wrong ones. Nobody is locked out.
 */
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { OrreryError } from "@orrery/protocol";
import type { Sql } from "postgres";

const FREE_FAILURES = 3;
const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 4000;
const MAX_WAITING = 256;
const REMEMBERED = "15 minutes";

export function delayAfter(failures: number): number {
  return failures < FREE_FAILURES ? 0 : Math.min(FIRST_DELAY_MS * 2 ** (failures - FREE_FAILURES), MAX_DELAY_MS);
}

export class Throttle {
  private readonly turns = new Map<string, Promise<unknown>>();
  private waiting = 0;

  constructor(private readonly sql: Sql) {}

  async attempt(
    incarnation: string,
    name: string,
    signal: AbortSignal,
    check: () => Promise<boolean>,
  ): Promise<boolean> {
    if (this.waiting >= MAX_WAITING) {
      throw new OrreryError("UNAVAILABLE", "Too many logins are under way. Try again in a moment.");
    }
    const account = createHash("sha256").update(`${incarnation} ${name}`).digest();
    const key = account.toString("hex");
    const run = (): Promise<boolean> => this.run(account, signal, check);
    const turn = (this.turns.get(key) ?? Promise.resolve()).then(run, run);
    this.turns.set(key, turn);
    this.waiting++;
    try {
      return await turn;
    } finally {
      this.waiting--;
      if (this.turns.get(key) === turn) this.turns.delete(key);
    }
  }

  private async run(account: Buffer, signal: AbortSignal, check: () => Promise<boolean>): Promise<boolean> {
    const { sql } = this;
    signal.throwIfAborted();
    const [failures] = await sql<{ count: number; ago: number }[]>`
      select count, (extract(epoch from now() - last) * 1000)::bigint as ago
      from orrery_security.failures where account = ${account}`;
    if (failures) await sleep(Math.max(0, delayAfter(failures.count) - failures.ago), undefined, { signal });
    if (await check()) {
      if (failures) await sql`delete from orrery_security.failures where account = ${account}`;
      return true;
    }
    await sql`delete from orrery_security.failures where last < now() - ${REMEMBERED}::text::interval`;
    await sql`
      insert into orrery_security.failures values (${account}, 1, now())
      on conflict (account) do update set count = failures.count + 1, last = now()`;
    return false;
  }
}
