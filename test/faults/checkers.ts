/** One checker for each guarantee in docs/failover.md. Each gives the breaches that it finds in a history. */
import type { History, LoggedEvent } from "./history.js";

export const CHECKERS = {
  "no acknowledged commit is lost": lostCommits,
  "no commit is stored twice": doubledCommits,
  "there is one order for all": disorder,
  "no subscriber has a gap or a repeat": gapsAndRepeats,
  "the readable events follow the log": misplacedReadableEvents,
  "no lock has two holders": sharedLocks,
  "no read goes back in time": staleReads,
  "the projections equal a rebuild": ({ differences }) => differences,
} satisfies Record<string, (history: History) => Iterable<string>>;

/** The first few breaches of each promise that was broken. */
export function check(history: History): Record<string, string[]> {
  const verdicts = Object.entries(CHECKERS).map(([promise, checker]) => [promise, [...checker(history)]] as const);
  return Object.fromEntries(
    verdicts.flatMap(([promise, found]) => (found.length > 0 ? [[promise, found.slice(0, 5)]] : [])),
  );
}

function byPosition(log: LoggedEvent[]): Map<number, LoggedEvent> {
  return new Map(log.map((event) => [event.position, event]));
}

function* lostCommits({ log, commits }: History): Iterable<string> {
  const events = byPosition(log);
  for (const { comment, position } of commits) {
    if (events.get(position)?.commit?.comment !== comment) yield `${comment} is not at position ${position}`;
  }
}

function* doubledCommits({ log }: History): Iterable<string> {
  const seen = new Set<string>();
  for (const { position, commit } of log) {
    if (commit && seen.has(commit.comment)) yield `${commit.comment} is there again at position ${position}`;
    if (commit) seen.add(commit.comment);
  }
}

function* disorder({ log, commits, subscribers }: History): Iterable<string> {
  const hole = log.findIndex(({ position }, index) => position !== index + 1);
  if (hole >= 0) yield `The log lacks position ${hole + 1}`;
  const events = byPosition(log);
  for (const [name, seen] of Object.entries(subscribers)) {
    for (const { position, digest } of seen) {
      if (events.get(position)?.digest !== digest) yield `${name} saw another event at position ${position}`;
    }
  }
  const acknowledgedBefore = newestAcknowledged(commits);
  for (const { comment, position, sent } of commits) {
    if (position <= acknowledgedBefore(sent)) yield `${comment} is ahead of a commit that was acknowledged before it`;
  }
}

function* gapsAndRepeats({ log, subscribers }: History): Iterable<string> {
  for (const [name, seen] of Object.entries(subscribers)) {
    let last = 0;
    for (const { position } of seen) {
      if (position !== last + 1) yield `${name} got position ${position} after ${last}`;
      last = position;
    }
    if (last < log.length) yield `${name} got nothing after position ${last}`;
  }
}

function* misplacedReadableEvents({ log, readable }: History): Iterable<string> {
  if (!readable) return;
  const due = log.flatMap(({ position, commit, locks = [] }) => {
    if (commit) return [`${commit.comment} at ${position}`];
    return [...new Set(locks.map(({ owner }) => owner))].map(() => `locks at ${position}`);
  });
  const seen = readable.map(({ position, comment = "locks" }) => `${comment} at ${position}`);
  for (let index = 0; index < Math.max(due.length, seen.length); index++) {
    if (seen[index] !== due[index])
      yield `The stream has ${seen[index] ?? "nothing"} in place of ${due[index] ?? "its end"}`;
  }
}

function* sharedLocks({ log, holds }: History): Iterable<string> {
  const holders = new Map<string, string>();
  for (const { position, locks = [] } of log) {
    for (const { owner, object, held } of locks) {
      const holder = holders.get(object) ?? owner;
      if (holder !== owner) yield `${owner} and ${holder} both hold ${object} at position ${position}`;
      if (held) holders.set(object, owner);
      else holders.delete(object);
    }
  }
  const events = byPosition(log);
  for (const { object, granted, committed } of holds) {
    for (let position = granted + 1; position < committed; position++) {
      if (!events.get(position)?.commit?.changed.includes(object)) continue;
      yield `${object} was changed at position ${position}, under a lock held from ${granted} to ${committed}`;
    }
  }
}

function* staleReads({ log, commits, reads }: History): Iterable<string> {
  const acknowledgedBefore = newestAcknowledged(commits);
  const reached = new Map<string, number>();
  for (const { client, opened, position } of reads) {
    const least = Math.max(reached.get(client) ?? 0, acknowledgedBefore(opened));
    if (position < least) yield `${client} read position ${position} when ${least} was known`;
    reached.set(client, position);
  }
  const counts: Record<string, number> = {};
  let applied = 0;
  for (const { client, position, value } of [...reads].sort((a, b) => a.position - b.position)) {
    while (applied < log.length && log[applied].position <= position)
      Object.assign(counts, log[applied++].commit?.counts);
    const due = value && (counts[value.object] ?? 0);
    if (value?.count !== due) yield `${client} read ${value?.count} at position ${position}, not ${due}`;
  }
}

/** Gives the highest position that had been acknowledged before a moment. */
function newestAcknowledged(commits: History["commits"]): (moment: number) => number {
  const answers = [...commits].sort((a, b) => a.answered - b.answered);
  const highest = [0];
  for (const [index, { position }] of answers.entries()) highest.push(Math.max(highest[index], position));
  return (moment) => {
    let low = 0;
    let high = answers.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (answers[middle].answered < moment) low = middle + 1;
      else high = middle;
    }
    return highest[low];
  };
}
