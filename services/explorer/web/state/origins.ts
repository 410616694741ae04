/**
 * Finds out where dropped files come from. An exported folder says so in a hidden file, and a working copy in its
 * state. Each import gives the files a newer base, which the page cannot write to the disk. So the browser keeps it.
 */
import type { Origin } from "../../src/api.js";
import { connection } from "./connection.js";
import { repository } from "./http.js";

/** The files that tell of an origin, and the top folder that they are in. */
export const ORIGIN_FILE = /^(|.*\/)(\.orrery-export\.json|\.orrery-work\/state\.json)$/s;
const MAX_REMEMBERED = 200;

export interface Upload {
  /** The file's path, starting at the dropped file or folder. */
  readonly path: string;
  readonly file: File;
}

export interface Project {
  /** The files to import. If they have an origin, their paths start at its folder. */
  readonly uploads: Upload[];
  /** Its base is that of the files' last import, if this browser has made one. */
  readonly origin?: Origin;
  readonly isWorkingCopy?: boolean;
  /** Says why the origin that the files name cannot be used. */
  readonly doubt?: string;
}

/** A point at which this browser has exported or imported a node. */
export interface Transfer extends Pick<Origin, "path" | "base" | "time"> {
  readonly kind: "Exported" | "Imported";
  /** The id of the files' origin, if they have one. */
  readonly id: string | undefined;
  readonly when: number;
}

/** What the page needs of a working copy's state. */
interface WorkState {
  readonly url: string;
  readonly user: string;
  readonly path: string;
  readonly branch: { readonly path: string };
  readonly checkpoints: readonly { readonly point: { readonly position: number }; readonly time: number }[];
  readonly merges: readonly unknown[];
  readonly pendingWrites: readonly unknown[];
  readonly pendingCommit: unknown;
  readonly lost?: unknown;
}

export async function projectOf(dropped: readonly Upload[]): Promise<Project> {
  const uploads = dropped.filter(({ path }) => !ORIGIN_FILE.test(path));
  const topOf = ({ path }: Upload): string => ORIGIN_FILE.exec(path)?.[1] ?? "";
  // An exported folder that has become a working copy has both files, and the working copy knows better.
  const [marker] = dropped
    .filter((each) => ORIGIN_FILE.test(each.path) && uploads.every(({ path }) => path.startsWith(topOf(each))))
    .sort((a, b) => b.path.length - a.path.length);
  if (!marker) return { uploads };
  const isWorkingCopy = marker.path.endsWith("state.json");
  const inside = uploads.map(({ path, file }) => ({ path: path.slice(topOf(marker).length), file }));
  try {
    const content: unknown = JSON.parse(await marker.file.text());
    if (!isWorkingCopy) return { uploads: inside, origin: latest(content as Origin) };
    const state = content as WorkState;
    if (state.merges.length + state.pendingWrites.length === 0 && !state.pendingCommit && !state.lost) {
      return { uploads: inside, origin: latest(originOf(state)), isWorkingCopy };
    }
    return { uploads, doubt: "This working copy has open conflicts or an unfinished command. See: orrery status" };
  } catch {
    return { uploads, doubt: `${marker.path} cannot be read, so it is not known where these files come from.` };
  }
}

/** Returns this browser's exports and imports, the newest first. */
export function transfers(): Transfer[] {
  try {
    return JSON.parse(localStorage.getItem(storageKey()) ?? "[]") as Transfer[];
  } catch {
    // The browser's storage is turned off.
    return [];
  }
}

export function remember(transfer: Omit<Transfer, "when">): void {
  const others = transfers().filter(({ id }) => id === undefined || id !== transfer.id);
  const all = [{ ...transfer, when: Date.now() }, ...others].slice(0, MAX_REMEMBERED);
  try {
    localStorage.setItem(storageKey(), JSON.stringify(all));
  } catch {
    // The dialog shows the new base, and asks for it when it finds no record of the files.
  }
}

function originOf({ url, user, path, branch, checkpoints }: WorkState): Origin {
  const { point, time } = checkpoints.at(-1) as WorkState["checkpoints"][number];
  const base = `${branch.path}@${point.position}`;
  return { id: JSON.stringify([url, user, path, base, time]), path, base, time };
}

/** Checks an origin that was read from a file, and moves it to the files' last import. */
function latest(origin: Origin): Origin {
  const { id, path } = origin;
  const { base, time } = transfers().find((transfer) => transfer.id === id) ?? origin;
  if ([id, path, base].every((x) => typeof x === "string") && typeof time === "number") return { id, path, base, time };
  throw new TypeError("A field of the origin is missing.");
}

function storageKey(): string {
  return `orrery:transfers:${JSON.stringify([repository, connection.state.opened?.user])}`;
}
