import type { FileWarning } from "@orrery/xmi";
import { printNote } from "../terminal/output.js";

const MOST_SHOWN = 20;

export function printFileWarnings(warnings: readonly FileWarning[]): void {
  for (const { file, line, message } of warnings.slice(0, MOST_SHOWN))
    printNote(`warning: ${file}:${line}: ${message}`);
  const more = warnings.length - MOST_SHOWN;
  if (more > 0) printNote(`warning: and ${more} more, which --json lists`);
}
