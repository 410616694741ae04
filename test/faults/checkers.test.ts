import { expect, test } from "vitest";
import { check, type CHECKERS } from "./checkers.js";
import type { History } from "./history.js";

/** Ann counts to 1 under a lock, then Bob counts to 2 under one. */
function goodHistory(): History {
  const lock = (owner: string, held: boolean): object => ({ locks: [{ owner, object: "x", held }] });
  const count = (comment: string, x: number): object => ({ commit: { comment, changed: ["x"], counts: { x } } });
  const log = [lock("ann", true), count("a", 1), lock("ann", false), lock("bob", true), count("b", 2)].map(
    (event, index) => ({ position: index + 1, digest: `d${index + 1}`, ...event }),
  );
  return {
    log,
    commits: [
      { comment: "a", position: 2, sent: 1, answered: 2 },
      { comment: "b", position: 5, sent: 4, answered: 5 },
    ],
    subscribers: { sue: log.map(({ position, digest }) => ({ position, digest })) },
    reads: [
      { client: "rob", opened: 3, position: 4, value: { object: "x", count: 1 } },
      { client: "rob", opened: 3, position: 5, value: { object: "x", count: 2 } },
    ],
    holds: [
      { object: "x", granted: 1, committed: 2 },
      { object: "x", granted: 4, committed: 5 },
    ],
    differences: [],
  };
}

/** Gives a history the readable events of these positions. */
function publish(history: History, ...positions: number[]): History {
  history.readable = positions.map((position) => ({ position, comment: history.log[position - 1].commit?.comment }));
  return history;
}

const FORGERIES: Record<keyof typeof CHECKERS, Record<string, (history: History) => unknown>> = {
  "no acknowledged commit is lost": {
    "one that is not in the log": ({ commits }) => commits.push({ comment: "c", position: 6, sent: 6, answered: 7 }),
    "one whose position another has": ({ commits }) => {
      commits[1].comment = "c";
    },
  },
  "no commit is stored twice": {
    "a second copy": ({ log }) => {
      log[3].commit = { comment: "a", changed: [], counts: {} };
    },
  },
  "there is one order for all": {
    "a hole in the log": ({ log, subscribers }) => [log.shift(), delete subscribers.sue],
    "a subscriber with another history": ({ subscribers }) => {
      subscribers.sue[1].digest = "other";
    },
    "a later commit that is ordered first": ({ commits }) => Object.assign(commits[0], { sent: 6, answered: 7 }),
  },
  "no subscriber has a gap or a repeat": {
    "a gap": ({ subscribers: { sue } }) => sue.splice(2, 1),
    "a repeat": ({ subscribers: { sue } }) => sue.splice(2, 0, sue[1]),
    "a missing end": ({ subscribers: { sue } }) => sue.pop(),
  },
  "the readable events follow the log": {
    "a gap": (history) => publish(history, 1, 2, 4, 5),
    "a double": (history) => publish(history, 1, 2, 2, 3, 4, 5),
    "another order": (history) => publish(history, 1, 3, 2, 4, 5),
    "a missing end": (history) => publish(history, 1, 2, 3, 4),
  },
  "no lock has two holders": {
    "a grant before the release": ({ log }) => delete log[2].locks,
    "a commit under another's lock": ({ holds }) => {
      holds[1].granted = 1;
    },
  },
  "no read goes back in time": {
    "a client that steps back": ({ reads }) => reads.reverse(),
    "a view that lacks an acknowledged commit": ({ reads }) => {
      reads[0].opened = 6;
    },
    "an old value at a new position": ({ reads }) => {
      reads[1].value = reads[0].value;
    },
  },
  "the projections equal a rebuild": {
    "a difference": ({ differences }) => differences.push("A row is missing"),
  },
};

test("a good history breaks no promise", () => {
  expect(check(publish(goodHistory(), 1, 2, 3, 4, 5))).toEqual({});
});

for (const [promise, forgeries] of Object.entries(FORGERIES)) {
  test.each(Object.entries(forgeries))(`"${promise}" fails, and it alone, on %s`, (_, forge) => {
    const history = goodHistory();
    forge(history);
    expect(Object.keys(check(history))).toEqual([promise]);
  });
}
