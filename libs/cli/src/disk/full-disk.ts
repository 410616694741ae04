import { statfsSync } from "node:fs";

const MIN_FREE_BYTES = 1024 * 1024;
/** How the C library, Go and Node.js word it. */
const FULL = /no space left on device|disk quota exceeded|not enough space on the disk|\bENOSPC\b|\bEDQUOT\b/i;

/** If a log or an error tells of a full disk, a line with the cure to put after it. Otherwise it is empty. */
export function diskAdvice(report: string, folder: string): string {
  return FULL.test(report) ? cure(folder) : "";
}

/** The same by the free space, for a server that may be unable to write its log. */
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
