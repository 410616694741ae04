/** Uploads and downloads. */
import type { Imported, Place } from "../../src/api.js";
import { call, send } from "./connection.js";
import { ORIGIN_FILE, remember, type Upload } from "./origins.js";

/** The hidden files that an import takes. */
const PROJECT_FILES = /\/\.(project|classpath|orreryignore|settings(\/[^/]+)?)$/;

/**
 * Returns the dropped files and all files in the dropped folders. It skips hidden ones, unless they belong to an
 * Eclipse project or tell where the files come from.
 */
export async function droppedFiles({ items, files }: DataTransfer): Promise<Upload[]> {
  const entries = [...items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (entries.length === 0) return chosenFiles(files);
  const uploads: Upload[] = [];
  for (const entry of entries) {
    if (!isWanted(entry)) continue;
    if (entry.isFile) {
      const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
      uploads.push({ path: entry.fullPath.slice(1), file });
      continue;
    }
    const reader = (entry as FileSystemDirectoryEntry).createReader();
    const next = (): Promise<FileSystemEntry[]> =>
      new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    for (let batch = await next(); batch.length > 0; batch = await next()) entries.push(...batch);
  }
  return uploads;
}

function isWanted({ name, fullPath }: FileSystemEntry): boolean {
  if (name === ".orrery-work" || ORIGIN_FILE.test(fullPath)) return true;
  return !fullPath.includes("/.orrery-work/") && (!name.startsWith(".") || PROJECT_FILES.test(fullPath));
}

export function chosenFiles(files: FileList | null): Upload[] {
  return [...(files ?? [])].map((file) => ({ path: file.name, file }));
}

export function importFiles(options: Record<string, string>, uploads: readonly Upload[]): Promise<Imported> {
  const fields = new FormData();
  for (const [name, value] of Object.entries(options)) fields.set(name, value);
  for (const { path, file } of uploads) fields.append("file", file, encodeURIComponent(path));
  return send("import", fields) as Promise<Imported>;
}

/** Records the base that an import has given its files. `id` is that of their origin, if they have one. */
export async function rememberImport(
  id: string | undefined,
  branch: string,
  path: string,
  base: string,
): Promise<void> {
  // Without its time the base counts as unknown, which is safer than leaving the old one in force.
  const { time } = await call("newOrigin", { branch, at: base, path }).catch(() => ({ time: 0 }));
  remember({ kind: "Imported", id, path, base, time });
}

export async function download(place: Place, path: string, name: string): Promise<void> {
  const origin = await call("newOrigin", { ...place, path });
  const href = URL.createObjectURL((await send("export", { ...place, at: origin.base, path, origin })) as Blob);
  remember({ kind: "Exported", ...origin });
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
