import { statfsSync } from "node:fs";

const MIN_FREE_BYTES = 1024 * 1024;
/** Matches the ways in which the C library, Go and Node.js report a full disk. */
const FULL = /no space left on device|disk quota exceeded|not enough space on the disk|\bENOSPC\b|\bEDQUOT\b/i;

/** Returns a line of advice to append if a log or an error reports a full disk, and otherwise an empty string. */
export function diskAdvice(report: string, folder: string): string {
  return FULL.test(report) ? cure(folder) : "";
}

/** Works like `diskAdvice`, but checks the free space, because a server may be unable to write its log. */
export function spaceAdvice(folder: string): string {
  try {
    const { bavail, bsize, blocks } = statfsSync(folder);
    return blocks > 0 && bavail * bsize < MIN_FREE_BYTES ? cure(folder) : "";
  } catch {
    return "";
  }
}

function cure(folder: string): string {
  return `\nThe disk that holds ${folder} is full. Free some space outside that folder, or move it to a larger disk, and try again.`;
}
