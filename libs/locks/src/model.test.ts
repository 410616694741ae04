/** Random operations on the table and the queue, and on a reference that is written to be obvious, not fast. */
import { OrreryError, pb } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as locks from "./index.js";

const { READ, WRITE, OPTION } = pb.LockType;
const VIEWS = [0, 1, 2, 3, 4];
const sessionOf = (view: number): string => `s${view % 3}`;
const branchOf = (view: number): number => (view === 4 ? 1 : 0);

type Ask = { op: "lock"; view: number; type: pb.LockType; ids: string[]; wait: boolean };
type Operation =
  | Ask
  | { op: "unlock"; view: number; type: pb.LockType | undefined; ids: string[] | undefined }
  | { op: "commit"; view: number; changed: string[]; deleted: string[]; release: boolean; exempt: string[] }
  | { op: "break"; view: number; ids: string[] }
  | { op: "timeout" | "close" | "expire" | "durable"; view: number };

const view = fc.constantFrom(...VIEWS);
const type = fc.constantFrom(READ, WRITE, OPTION);
const ids = (minLength: number) => fc.uniqueArray(fc.constantFrom("a", "b", "c", "d"), { minLength, maxLength: 2 });
const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { nil: undefined });
const wait = fc.constantFrom(true, true, false);
const operation: fc.Arbitrary<Operation> = fc.oneof(
  { weight: 8, arbitrary: fc.record({ op: fc.constant("lock"), view, type, ids: ids(1), wait }) },
  { weight: 2, arbitrary: fc.record({ op: fc.constant("unlock"), view, type: maybe(type), ids: maybe(ids(1)) }) },
  {
    weight: 2,
    arbitrary: fc.record({
      ...{ op: fc.constant("commit" as const), view, release: fc.boolean() },
      ...{ changed: ids(0), deleted: ids(0), exempt: ids(0) },
    }),
  },
  { weight: 1, arbitrary: fc.record({ op: fc.constant("break"), view, ids: ids(1) }) },
  { weight: 2, arbitrary: fc.record({ op: fc.constantFrom("timeout", "close", "expire", "durable"), view }) },
);

/** One entry for each acquisition, in a list that is searched for everything. */
class Reference {
  outcomes: string[] = [];
  private held: { view: number; id: string; type: pb.LockType }[] = [];
  private queue: Ask[] = [];
  private readonly durable = new Set<number>();

  run(step: Operation): void {
    const mine = (lock: { view: number }): boolean => lock.view === step.view;
    const near = (lock: { view: number }): boolean => branchOf(lock.view) === branchOf(step.view);
    const free = (test: (lock: Reference["held"][0]) => boolean): void => {
      this.held = this.held.filter((lock) => !test(lock));
    };
    if (step.op === "lock") this.queue.push(step);
    if (step.op === "durable") this.durable.add(step.view);
    if (step.op === "break") free((lock) => near(lock) && step.ids.includes(lock.id));
    if (step.op === "close") free((lock) => mine(lock) && !this.durable.has(lock.view));
    if (step.op === "expire") free(({ view }) => sessionOf(view) === sessionOf(step.view) && !this.durable.has(view));
    if (step.op === "unlock") {
      const matches = this.held.filter((lock) => mine(lock) && (step.type ?? lock.type) === lock.type);
      const first = (id: string, type: number) => matches.find((lock) => lock.id === id && lock.type === type);
      free((lock) =>
        step.ids ? step.ids.includes(lock.id) && first(lock.id, lock.type) === lock : matches.includes(lock),
      );
    }
    if (step.op === "commit") {
      const touched = [...step.changed, ...step.deleted];
      if (this.held.some((lock) => near(lock) && !mine(lock) && touched.includes(lock.id)))
        this.outcomes.push("LOCKED");
      else
        free(
          (lock) => mine(lock) && (step.deleted.includes(lock.id) || step.release !== step.exempt.includes(lock.id)),
        );
    }
    const impatient = step.op === "lock" && !step.wait ? step : undefined;
    const overdue = step.op === "timeout" ? this.queue.find(mine) : impatient;
    for (;;) {
      const victim = this.queue.findLast((ask) => this.waitsFor(ask, ask, false));
      const ready = (ask: Ask): boolean =>
        this.holdersAgainst(ask).length === 0 && this.earlier(ask).every((other) => this.waitsFor(other, ask, true));
      const ask = victim ?? this.queue.find((other) => ready(other) || other === overdue);
      if (!ask) return;
      let outcome = "LOCKED";
      if (victim) outcome = "DEADLOCK";
      else if (ready(ask)) outcome = "granted";
      if (outcome === "granted") this.held.push(...ask.ids.map((id) => ({ view: ask.view, id, type: ask.type })));
      this.outcomes.push(`${ask.view} ${outcome}`);
      this.queue = this.queue.filter((other) => other !== ask);
    }
  }

  locks(): string[] {
    return this.held.map(({ view, id, type }) => `${view} ${id} ${type}`).sort();
  }

  private conflicts(a: Pick<Ask, "view" | "type" | "ids">, b: Ask): boolean {
    const admitted = [`${READ} ${READ}`, `${READ} ${OPTION}`, `${OPTION} ${READ}`].includes(`${a.type} ${b.type}`);
    const rivals = a.view !== b.view && branchOf(a.view) === branchOf(b.view);
    return rivals && !admitted && a.ids.some((id) => b.ids.includes(id));
  }

  private holdersAgainst(ask: Ask): number[] {
    return this.held.filter((lock) => this.conflicts({ ...lock, ids: [lock.id] }, ask)).map(({ view }) => view);
  }

  private earlier(ask: Ask): Ask[] {
    return this.queue.slice(0, this.queue.indexOf(ask)).filter((other) => this.conflicts(other, ask));
  }

  private waitsFor(from: Ask, to: Ask, inLine: boolean, seen = new Set<Ask>()): boolean {
    if (seen.has(from)) return false;
    seen.add(from);
    const next = this.queue.filter(({ view }) => this.holdersAgainst(from).includes(view));
    if (next.includes(to)) return true;
    if (inLine) next.push(...this.earlier(from));
    return next.some((ask) => this.waitsFor(ask, to, inLine, seen));
  }
}

type Waiter = locks.Waiter & { overdue: boolean; view: number };

/** The real thing, wired as the services wire it. */
class Subject {
  outcomes: string[] = [];
  table = new locks.LockTable();
  readonly queue = new locks.WaitQueue<Waiter>();
  private readonly areas = new Map<number, string>();
  private position = 0;

  run(step: Operation): void {
    const { table } = this;
    const owner = this.ownerOf(step.view);
    const actor = actorOf(step.view);
    const branch = branchOf(step.view);
    if (step.op === "lock") {
      const ownerOf = () => this.ownerOf(step.view);
      const claim = { branch, type: step.type, ids: new Set(step.ids) };
      this.queue.waiters.add({
        ...{ view: step.view, user: actor.user, busy: false, overdue: !step.wait },
        get claim() {
          return { ...claim, owner: ownerOf() };
        },
      });
    } else if (step.op === "unlock") {
      this.append(locks.decideUnlock(table, actor, { owner, type: step.type, ids: step.ids && new Set(step.ids) }));
    } else if (step.op === "commit") this.commit(step);
    else if (step.op === "break") this.append(locks.decideBreak(table, actor, branch, step.ids));
    else if (step.op === "close") this.append(locks.decideClose(table, actor, owner.session, owner.view));
    else if (step.op === "expire") this.append(locks.decideExpiry(table, new Set([owner.session])));
    else if (step.op === "durable") {
      const point = { branch, position: 0 };
      const { area, changes } = locks.decideCreateArea(
        table,
        actor,
        { owner, point, readOnly: false },
        `x${step.view}`,
      );
      this.areas.set(step.view, area);
      this.append(changes);
    } else {
      const waiter = [...this.queue.waiters].find(({ view }) => view === step.view);
      if (waiter) waiter.overdue = true;
    }
    for (let verdict = this.queue.next(table); verdict; verdict = this.queue.next(table)) {
      const { waiter, refusal } = verdict;
      const changes = refusal ? [] : locks.decideLock(table, actorOf(waiter.view), waiter.claim);
      this.append(changes ?? []);
      this.outcomes.push(`${waiter.view} ${refusal?.code ?? (changes ? "granted" : "refused by the table")}`);
      this.queue.waiters.delete(waiter);
    }
  }

  /** Goes on from a snapshot, as after a restart. */
  restart(): void {
    const holdings = [...this.table.holders].flatMap((holder) => locks.holdingsOf(holder));
    this.table = new locks.LockTable();
    for (const holding of holdings) this.table.restore(pb.Holding.decode(pb.Holding.encode(holding).finish()));
  }

  locks(): string[] {
    const all = [...this.table.holders].flatMap((holder) => [...holder.locks]);
    if (all.length !== this.table.size) throw new Error("The table has lost count.");
    return all
      .flatMap(({ holder, id, type, count }) => Array<string>(count).fill(`${holder.user} ${id} ${type}`))
      .sort();
  }

  private commit({ view, changed, deleted, release, exempt }: Operation & { op: "commit" }): void {
    const touched = [
      ...changed.map((id) => ({ id, kind: "update" as const })),
      ...deleted.map((id) => ({ id, kind: "delete" as const })),
    ];
    const terms = { owner: this.ownerOf(view), heldAt: 0, release, created: [] };
    const commit = { branch: branchOf(view), touched, terms, exempt: new Set(exempt) };
    try {
      this.append(locks.decideCommit(this.table, actorOf(view), commit));
    } catch (thrown) {
      this.outcomes.push(OrreryError.from(thrown).code);
    }
  }

  private ownerOf(view: number): pb.LockOwner {
    return { session: sessionOf(view), view: String(view), area: this.areas.get(view) ?? "" };
  }

  private append(changes: pb.LockChange[]): void {
    const value = pb.LocksChanged.decode(pb.LocksChanged.encode({ changes }).finish());
    this.table.evolve({ position: ++this.position, time: this.position, body: { $case: "locksChanged", value } });
  }
}

function actorOf(view: number): locks.Actor {
  return { user: String(view), isAdministrator: () => true };
}

test("LOCK-2..8, 13..18: random locks, unlocks, commits, timeouts and closes agree with a reference", () => {
  const seen = new Set<string>();
  fc.assert(
    fc.property(fc.array(operation, { maxLength: 60, size: "max" }), fc.nat(60), (steps, restartAt) => {
      const reference = new Reference();
      const subject = new Subject();
      for (const [index, step] of steps.entries()) {
        if (index === restartAt) subject.restart();
        reference.run(step);
        subject.run(step);
        expect(`${subject.outcomes} / ${subject.locks()}`).toBe(`${reference.outcomes} / ${reference.locks()}`);
      }
      for (const outcome of subject.outcomes) seen.add(outcome.replace(/^\d /, ""));

      // Nobody waits for ever: while there are waiters, one of them waits for an owner who is free to unlock.
      for (let round = 0; subject.queue.waiters.size > 0; round++) {
        expect(round).toBeLessThan(steps.length);
        for (const view of VIEWS) {
          if ([...subject.queue.waiters].some((waiter) => waiter.view === view)) continue;
          subject.run({ op: "unlock", view, type: undefined, ids: undefined });
        }
      }
    }),
    { seed: 4, numRuns: 300 },
  );
  expect([...seen].sort()).toEqual(["DEADLOCK", "LOCKED", "granted"]);
});
