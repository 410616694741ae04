import { pb } from "@orrery/protocol";
import { expect, test } from "vitest";
import * as locks from "./index.js";

const user = (name: string): locks.Actor => ({ user: name, isAdministrator: () => name === "root" });
const owner = (session: string, area = ""): pb.LockOwner => ({ session, view: "", area });
const denied = expect.objectContaining({ code: "PERMISSION_DENIED" });

/** Ann's area `x`, with a lock on `a`, open in the session `s`. */
function withArea(): { table: locks.LockTable; append: (changes: pb.LockChange[] | undefined) => void } {
  const table = new locks.LockTable();
  const append = (changes: pb.LockChange[] = []): void =>
    table.evolve({ position: 1, time: 1, body: { $case: "locksChanged", value: { changes } } });
  append(
    locks.decideLock(table, user("ann"), { owner: owner("s"), branch: 0, type: pb.LockType.WRITE, ids: new Set("a") }),
  );
  const area = { owner: owner("s"), point: { branch: 0, position: 0 }, readOnly: false };
  append(locks.decideCreateArea(table, user("ann"), area, "x").changes);
  return { table, append };
}

test("LOCK-24 nobody but an administrator frees or uses another user's locks", () => {
  const { table } = withArea();
  const terms = { owner: owner("s"), heldAt: 0, release: false, created: [] };
  const commit = { branch: 0, touched: [], terms, exempt: new Set<string>() };
  expect(() => locks.decideBreak(table, user("bob"), 0, ["a"])).toThrow(denied);
  expect(() => locks.decideUnlock(table, user("bob"), { owner: owner("s") })).toThrow(denied);
  expect(() => locks.decideCommit(table, user("bob"), commit)).toThrow(denied);
  expect(locks.decideClose(table, user("bob"), "s")).toEqual([]);
  expect(locks.decideBreak(table, user("root"), 0, ["a"])).toHaveLength(1);
});

test("DUR-6 only its user or an administrator opens or deletes an area", () => {
  const { table, append } = withArea();
  expect(() => locks.decideDeleteArea(table, user("ann"), owner("", "x"), false)).toThrow("open in another view");
  expect(locks.decideDeleteArea(table, user("root"), owner("", "x"), false)).toHaveLength(1);
  append(locks.decideClose(table, user("ann"), "s"));
  expect(() => locks.decideOpenArea(table, user("bob"), owner("t", "x"), false)).toThrow(denied);
  expect(() => locks.decideDeleteArea(table, user("bob"), owner("", "x"), false)).toThrow(denied);
  for (const name of ["ann", "root"]) {
    expect(locks.decideOpenArea(table, user(name), owner("t", "x"), false)).toHaveLength(1);
  }
});
