import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { OrreryError } from "@orrery/protocol";
import { diskAdvice } from "./full-disk.js";

/**
 * Writes a file that only its owner can read. After a crash, the file has either the old or the new content in full.
 */
export function writePrivateFile(file: string, content: string): void {
  const draft = `${file}.new`;
  try {
    writeFileSync(draft, content, { mode: 0o600, flush: true });
    renameSync(draft, file);
  } catch (cause) {
    rmSync(draft, { force: true });
    const { message } = cause as Error;
    const advice = diskAdvice(message, dirname(file)) || " Check the folder's permissions.";
    throw new OrreryError("FAILED_PRECONDITION", `Cannot write ${file} (${message}).${advice}`, { cause });
  }
}

/** Returns the secret in `file`, and generates it on first use. */
export function keptSecret(file: string): string {
  if (!existsSync(file)) writePrivateFile(file, `${randomBytes(24).toString("hex")}\n`);
  return readFileSync(file, "utf8").trim();
}
