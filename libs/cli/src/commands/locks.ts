import { meta, type LockType, type ModelObject, type Session, type View } from "@orrery/client";
import { NODE_CLASS } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { areaOf, openTransaction, openView, withSession } from "../connection/connection.js";
import type { ClientOptions, SurroundingCopy } from "../arguments/options.js";
import { interruptionSignal } from "../terminal/interruption.js";
import { count, print, printJson, printNote, printTable } from "../terminal/output.js";
import { findTarget } from "../arguments/target.js";

interface Selection extends ClientOptions {
  readonly type?: LockType;
  readonly recursive?: boolean;
  readonly area?: string;
}

export type LockCommandOptions = Selection & { readonly wait?: number };
export type UnlockCommandOptions = Selection & { readonly break?: boolean };
export type LocksCommandOptions = ClientOptions & { readonly areas?: boolean; readonly user?: string };

/** A list with more locks than this shows only ids, to avoid loading all of its objects. */
const MOST_DESCRIBED = 1000;
const UNITS = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
] as const;

export function runLock(texts: readonly string[], options: LockCommandOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { type, recursive, wait = 0 } = options;
    // Catch signals, so that an interrupted wait still closes the session, and with it the area.
    const signal = interruptionSignal();
    const transaction = await openTransaction(session, options);
    const { locks } = transaction;
    const objects = await findAll(transaction, texts);
    await locks.lock(objects, { type, recursive, timeoutMs: wait * 1000, signal });
    const area = locks.area ?? (await locks.enableDurability());
    const { copy } = options;
    // An area that the user has named does not displace one that the working copy has.
    const isOwn =
      copy?.branch === transaction.branch && (options.area === undefined || [null, area].includes(copy.area));
    if (isOwn) await recordArea(copy, area);
    if (options.json) return printJson({ area, position: session.position, locks: locks.held.length });
    print(area);
    const use = isOwn
      ? "This working copy's commits hold them. Free them"
      : `Commit with --area ${area}, and free them`;
    printNote(`The area has ${count(locks.held.length, "lock")}. ${use} with:`);
    printNote(isOwn ? "  orrery unlock" : `  orrery unlock --area ${area}`);
  });
}

async function recordArea(copy: SurroundingCopy, area: string | null): Promise<void> {
  if (copy.area === area) return;
  const { WorkingCopy } = await import("@orrery/working-copy");
  await WorkingCopy.find(copy.folder)?.setArea(area);
}

export function runUnlock(texts: readonly string[], options: UnlockCommandOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { type, recursive, copy } = options;
    const area = await areaOf(session, options);
    const report = (details: object, line: string): void =>
      options.json ? printJson({ position: session.position, ...details }) : print(line);
    if (options.break) {
      const view = await openView(session, options);
      const broken = await view.locks.break(await findAll(view, texts), { recursive });
      report({ broken }, `Broke ${count(broken, "lock")}.`);
    } else if (area === undefined) {
      throw new OrreryError("NOT_FOUND", "This working copy holds no locks on that branch. See: orrery locks");
    } else if (texts.length === 0 && !type) {
      await session.locks.deleteArea(area);
      if (copy?.area === area) await recordArea(copy, null);
      report({ area, locks: 0 }, `Freed the locks of the area ${area}, and deleted it.`);
    } else {
      const transaction = await openTransaction(session, options);
      await transaction.locks.unlock(texts.length > 0 ? await findAll(transaction, texts) : undefined, {
        type,
        recursive,
      });
      const locks = transaction.locks.held.length;
      report({ area, locks }, `The area ${area} has ${count(locks, "lock")} left.`);
    }
  });
}

export function runLocks(options: LocksCommandOptions): Promise<void> {
  return withSession(options, (session) => (options.areas ? listAreas : listLocks)(session, options));
}

async function listLocks(session: Session, options: LocksCommandOptions): Promise<void> {
  const view = await openView(session, options);
  const { locks: all, waiters } = await view.locks.list();
  const locks = all.filter(({ user }) => user === (options.user ?? user));
  if (options.json) return printJson(locks.map(({ mine, ...lock }) => lock));
  if (locks.length === 0) return printNote("There are no locks.");
  const objects = await view.getObjects(locks.length > MOST_DESCRIBED ? [] : locks.map(({ id }) => id));
  printTable([
    ["OBJECT", "TYPE", "HOLDER", "AGE", "AREA", "WHAT"],
    ...locks.map(({ id, type, count: times, user, since, area }) => [
      id,
      times > 1 ? `${type} x${times}` : type,
      user,
      ageOf(since),
      area ?? "-",
      describe(objects.get(id)),
    ]),
  ]);
  for (const { user, type, ids, since } of waiters) {
    printNote(`${user} has waited ${ageOf(since)} for a ${type} lock on ${ids.join(", ")}.`);
  }
  printNote("An administrator can break a lock with: orrery unlock --break OBJECT");
}

async function listAreas(session: Session, options: LocksCommandOptions): Promise<void> {
  const areas = await session.locks.areas({ user: options.user });
  if (options.json) return printJson(areas);
  if (areas.length === 0) return printNote("There are no lock areas.");
  printTable([
    ["AREA", "USER", "BRANCH", "LOCKS", "STATE"],
    ...areas.map(({ id, user, branch, locks, open }) => [id, user, branch, String(locks), open ? "open" : "closed"]),
  ]);
}

async function findAll(view: View, texts: readonly string[]): Promise<ModelObject[]> {
  const targets = await Promise.all(texts.map((text) => findTarget(view, text)));
  return targets.map((target) => ("node" in target ? target.node : target.object));
}

function describe(object: ModelObject | undefined): string {
  if (!object) return "";
  const { class: type, resource } = meta(object);
  if (type.isA(NODE_CLASS)) return String(object.path);
  // The user may be allowed to read an object but not its resource.
  return resource ? `${type.name} in ${resource.path}` : type.name;
}

function ageOf(since: Date): string {
  const seconds = Math.max(0, Math.floor((Date.now() - since.getTime()) / 1000));
  const [unit, length] = UNITS.find(([, length]) => seconds >= length) ?? ["second", 1];
  return count(Math.floor(seconds / length), unit);
}
