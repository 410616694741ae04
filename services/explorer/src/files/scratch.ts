import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, sep } from "node:path";
import { OrreryError } from "@orrery/protocol";

/** The SDK reads and writes files, so they pass through a private folder. Errors do not name it. */
export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "orrery-explorer-"));
  try {
    return await work(folder);
  } catch (cause) {
    const error = OrreryError.from(cause);
    const hide = (text: string): string => text.replaceAll(folder + sep, "");
    const problems = error.problems.map((x) => ({ ...x, message: hide(x.message), file: x.file && hide(x.file) }));
    throw new OrreryError(error.code, hide(error.message), { cause, problems });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
