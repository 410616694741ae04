/**
 * Node.js sends what was written to HTTP/2 streams only at the end of a turn of the event loop. If one event woke all
 * its subscribers in one turn, the first would get nothing until the last was written to.
 */
const PER_TURN = 8;

const due: (() => void)[] = [];

/** Calls `wake` in a coming turn, in the order of asking. */
export function inTurn(wake: () => void): void {
  if (due.push(wake) === 1) setImmediate(takeTurn);
}

function takeTurn(): void {
  const taken = due.splice(0, PER_TURN);
  if (due.length > 0) setImmediate(takeTurn);
  for (const wake of taken) wake();
}
