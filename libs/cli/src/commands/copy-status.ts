import { OrreryError } from "@orrery/protocol";
import type { WorkingCopy, WorkingCopyStatus } from "@orrery/working-copy";
import { requireCopy } from "../arguments/copy-files.js";
import type { ClientOptions } from "../arguments/options.js";
import { openSession } from "../connection/connection.js";
import { describeConflict, describeFile, HOW_TO_RESOLVE } from "../reports/working-copy.js";
import { count, print, printJson, printNote } from "../terminal/output.js";

/** How long to wait for the server once the files have been checked. */
const PATIENCE_MS = 2000;
const CHECK_MS = 100;

export async function runCopyStatus(options: ClientOptions): Promise<void> {
  const copy = requireCopy();
  const impatience = new AbortController();
  const asking = askServer(copy, options, impatience.signal);
  const local = await copy.status().finally(() => abortAfterWaiting(impatience));
  const answer = await asking;
  const status = { ...local, behind: typeof answer === "number" ? answer : null };
  if (options.json) printJson(status);
  else printStatus(copy, status);
  if (typeof answer === "string") printNote(`warning: ${answer}`);
}

/** Only idle time counts, since decoding a large metamodel on a busy machine is not the server's delay. */
function abortAfterWaiting(controller: AbortController): void {
  const start = performance.eventLoopUtilization();
  setInterval(() => {
    if (performance.eventLoopUtilization(start).idle >= PATIENCE_MS) controller.abort();
  }, CHECK_MS).unref();
}

/** Returns how many commits the working copy is behind, or else why that is not known. */
async function askServer(copy: WorkingCopy, options: ClientOptions, signal: AbortSignal): Promise<number | string> {
  try {
    await using session = await openSession(options, signal);
    return await copy.behind(session, { signal });
  } catch (error) {
    return signal.aborted ? `${copy.url} has not answered in time.` : OrreryError.from(error).message;
  }
}

function printStatus(copy: WorkingCopy, { branch, position, behind, files, problem }: WorkingCopyStatus): void {
  print(`${copy.path} on ${branch} at position ${position}, ${describeDistance(behind)}`);
  for (const file of files) {
    print(describeFile(copy, file) + (file.stale ? "  (saved by a stale editor)" : ""));
    for (const conflict of file.conflicts ?? []) print(`      ${describeConflict(conflict)}`);
  }
  if (files.some(({ stale }) => stale)) {
    print("A commit keeps the changes that the stale editor lacks. To revert them on purpose: orrery commit --as-is");
  }
  if (problem !== undefined) printNote(`warning: ${problem}`);
  else if (files.some(({ state }) => state === "conflict")) print(HOW_TO_RESOLVE);
  else if (files.length > 0) print('See the edits with: orrery diff, and store them with: orrery commit -m "COMMENT"');
  else print("Nothing to commit");
}

function describeDistance(behind: number | null): string {
  if (behind === null) return "not compared with the server";
  return behind === 0 ? "up to date" : `${count(behind, "commit")} behind. Catch up with: orrery pull`;
}
