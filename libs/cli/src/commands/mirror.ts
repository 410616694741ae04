import { OrreryError } from "@orrery/protocol";
import { followMirror, updateMirror, type MirrorEvent, type MirrorResult } from "@orrery/working-copy";
import type { ClientOptions } from "../arguments/options.js";
import { openSession, withSession } from "../connection/connection.js";
import { interruptionSignal } from "../terminal/interruption.js";
import { count, print, printJson, printNote } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export interface MirrorCommandOptions extends ClientOptions {
  readonly follow?: boolean;
}

export function runMirror(path: string, gitDir: string, options: MirrorCommandOptions): Promise<void> {
  if (options.follow) return follow(path, gitDir, options);
  return withSession(options, async (session) => {
    const result = await withProgress(`Mirroring ${path}`, () => updateMirror(session, { path, gitDir }));
    if (options.json) printJson(result);
    else {
      printResult(result);
      if (result.updated.length > 0) printHowToSee(gitDir, result);
    }
    if (result.blocked.length === 0) return;
    throw new OrreryError("CONFLICT", `The mirror is up to date except for ${count(result.blocked.length, "ref")}.`);
  });
}

function follow(path: string, gitDir: string, options: ClientOptions): Promise<void> {
  const signal = interruptionSignal();
  let isFirst = true;
  const printEvent = (event: MirrorEvent): void => {
    if (event.kind === "offline") return printNote(`Offline, and trying again. ${event.error.message}`);
    printResult(event);
    if (!isFirst) return;
    printHowToSee(gitDir, event);
    print(`Following ${path}. Ctrl-C ends it.`);
    isFirst = false;
  };
  const onEvent = (event: MirrorEvent): void => (options.json ? printJson(eventToJson(event)) : printEvent(event));
  return followMirror(() => openSession(options, signal), { path, gitDir, signal, onEvent });
}

function eventToJson(event: MirrorEvent): object {
  return "error" in event ? { ...event, error: { code: event.error.code, message: event.error.message } } : event;
}

function printResult({ position, commits, updated, removed, blocked, warnings }: MirrorResult): void {
  for (const warning of warnings) printNote(`warning: ${warning}`);
  print(`Mirrored ${count(commits, "new commit")}, up to position ${position}`);
  for (const ref of updated) print(`  updated ${ref}`);
  for (const ref of removed) print(`  removed ${ref}`);
  for (const { ref, reason } of blocked) printNote(`warning: ${ref} is left as it is. ${reason}`);
}

function printHowToSee(gitDir: string, { workTree, mainBranch }: MirrorResult): void {
  if (workTree === null) print(`To see the files: git clone --branch ${mainBranch} ${gitDir} FOLDER`);
  else print(`To see the files, run this in ${workTree}: git switch ${mainBranch}`);
}
