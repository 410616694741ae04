/**
 * The number of subscribers that are woken in one turn of the event loop. Node.js sends what was written to HTTP/2
 * streams only at the end of a turn. If an event woke all subscribers at once, the first would get nothing until the
 * last had been written to.
 */
const PER_TURN = 8;

const due: (() => void)[] = [];

/**
 * Calls `wake` once the promises that are ready have run, or in a later turn of the event loop if many are due.
 * Callbacks run in the order in which they were added.
 */
export function inTurn(wake: () => void): void {
  due.push(wake);
  if (due.length === 1) process.nextTick(takeTurn);
}

function takeTurn(): void {
  const taken = due.splice(0, PER_TURN);
  if (due.length > 0) setImmediate(takeTurn);
  for (const wake of taken) wake();
}
