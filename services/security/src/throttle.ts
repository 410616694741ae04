/**
 * Slows down the guessing of passwords. The attempts on one name take turns, and after a few failures each has to wait,
 * the right one too: otherwise a quick answer would tell it from the wrong ones. Nobody is locked out.
 */
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { OrreryError } from "@orrery/protocol";
import { SharedPool } from "@orrery/runtime";
import type { Sql } from "postgres";

const FREE_FAILURES = 3;
const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 4000;
/** One client gets half of the places, so that its guesses at many names leave room for the other clients. */
const WAITING = { size: 256, share: 128 };
/** Guesses at one name may wait for minutes. This limit makes them leave room for everybody else. */
const MAX_WAITING_PER_NAME = 32;
const REMEMBERED = "15 minutes";

export interface LoginClient {
  /** The client's address, or the name of a user who is logged in. */
  readonly source: string;
  readonly signal: AbortSignal;
}

function tooMany(): OrreryError {
  return new OrreryError("UNAVAILABLE", "Too many logins are under way. Try again in a moment.");
}

function delayAfter(failures: number): number {
  return failures < FREE_FAILURES ? 0 : Math.min(FIRST_DELAY_MS * 2 ** (failures - FREE_FAILURES), MAX_DELAY_MS);
}

export class Throttle {
  private readonly queues = new Map<string, { last: Promise<unknown>; waiting: number }>();
  private readonly waiting = new SharedPool(WAITING, tooMany);

  constructor(private readonly sql: Sql) {}

  async attempt(
    incarnation: string,
    name: string,
    { source, signal }: LoginClient,
    check: () => Promise<boolean>,
  ): Promise<boolean> {
    const account = createHash("sha256").update(`${incarnation} ${name}`).digest();
    const key = account.toString("hex");
    const queue = this.queues.get(key) ?? { last: Promise.resolve(), waiting: 0 };
    if (queue.waiting >= MAX_WAITING_PER_NAME) throw tooMany();
    using _place = this.waiting.take(source);
    const run = (): Promise<boolean> => this.run(account, signal, check);
    const turn = queue.last.then(run, run);
    queue.last = turn;
    this.queues.set(key, queue);
    queue.waiting++;
    try {
      return await turn;
    } finally {
      queue.waiting--;
      if (queue.waiting === 0) this.queues.delete(key);
    }
  }

  private async run(account: Buffer, signal: AbortSignal, check: () => Promise<boolean>): Promise<boolean> {
    const { sql } = this;
    signal.throwIfAborted();
    const [failures] = await sql<{ count: number; ago: number }[]>`
      select count, (extract(epoch from now() - last) * 1000)::bigint as ago
      from orrery_security.failures where account = ${account}`;
    if (failures) await sleep(Math.max(0, delayAfter(failures.count) - failures.ago), undefined, { signal });
    // These writes wait for no standby. While that is away, a few wrong passwords would hold all connections.
    const withoutStandby = sql`returning set_config('synchronous_commit', 'local', true)`;
    if (await check()) {
      if (failures) await sql`delete from orrery_security.failures where account = ${account} ${withoutStandby}`;
      return true;
    }
    await sql`delete from orrery_security.failures where last < now() - ${REMEMBERED}::text::interval ${withoutStandby}`;
    await sql`
      insert into orrery_security.failures values (${account}, 1, now())
      on conflict (account) do update set count = failures.count + 1, last = now() ${withoutStandby}`;
    return false;
  }
}
