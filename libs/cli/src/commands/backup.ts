import { OrreryError } from "@orrery/protocol";
import { withOperator } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export function runBackup(file: string, options: ClientOptions): Promise<void> {
  return withOperator(options, async (operator) => {
    const info = await withProgress("Backing up", () => operator.backup(operator.repository, file));
    if (options.json) printJson(info);
    else print(`Backed up ${info.repository} up to position ${info.position} to ${file}`);
  });
}

export function runRestore(file: string, options: ClientOptions): Promise<void> {
  return withOperator(options, async (operator) => {
    const { repository, info } = await withProgress("Restoring", () => operator.restore(operator.repository, file));
    const origin = `${info.repository} as of ${new Date(info.time).toISOString()}`;
    if (options.json) printJson(repository);
    else print(`Restored ${repository.name} up to position ${info.position}, from ${origin}`);
  });
}

export function runVerify(options: ClientOptions): Promise<void> {
  return withOperator(options, async (operator) => {
    const { position, differences } = await withProgress("Verifying", () => operator.verify(operator.repository));
    if (options.json) printJson({ position, differences });
    else if (differences.length === 0) print(`The projections match the log up to position ${position}`);
    else differences.forEach(print);
    if (differences.length === 0) return;
    throw new OrreryError("INTEGRITY", "The projections do not match the log. Make them anew with: orrery rebuild");
  });
}

export function runRebuild(options: ClientOptions): Promise<void> {
  return withOperator(options, async (operator) => {
    const { position } = await withProgress("Rebuilding", () => operator.rebuild(operator.repository));
    if (options.json) printJson({ position });
    else print(`Rebuilt the projections up to position ${position}`);
  });
}
