import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";

/** Writes a file that only its owner can read. A crash leaves the old content or the new, never a part. */
export function writePrivateFile(file: string, content: string): void {
  writeFileSync(`${file}.new`, content, { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
}

/** The secret in `file`, generated at first use. */
export function keptSecret(file: string): string {
  if (!existsSync(file)) writePrivateFile(file, `${randomBytes(24).toString("hex")}\n`);
  return readFileSync(file, "utf8").trim();
}
