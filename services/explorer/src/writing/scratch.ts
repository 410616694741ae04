import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, sep } from "node:path";
import { OrreryError } from "@orrery/protocol";

/** The SDK saves a transaction to a file, so a draft passes through a private folder. Errors do not name it. */
export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "orrery-explorer-"));
  try {
    return await work(folder);
  } catch (cause) {
    const { code, message } = OrreryError.from(cause);
    throw new OrreryError(code, message.replaceAll(folder + sep, ""), { cause });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
