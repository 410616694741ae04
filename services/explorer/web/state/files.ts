/** Uploads and downloads. */
import type { Imported, Place } from "../../src/api.js";
import { send } from "./connection.js";

export interface Upload {
  /** The file's path, starting at the dropped file or folder. */
  readonly path: string;
  readonly file: File;
}

/** The hidden files that an import takes. */
const PROJECT_FILES = /\/\.(project|classpath|orreryignore|settings(\/[^/]+)?)$/;

/**
 * Returns the dropped files and all files in the dropped folders. It skips hidden ones, unless they belong to an
 * Eclipse project.
 */
export async function droppedFiles({ items, files }: DataTransfer): Promise<Upload[]> {
  const entries = [...items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (entries.length === 0) return chosenFiles(files);
  const uploads: Upload[] = [];
  for (const entry of entries) {
    if (entry.name.startsWith(".") && !PROJECT_FILES.test(entry.fullPath)) continue;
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

export function chosenFiles(files: FileList | null): Upload[] {
  return [...(files ?? [])].map((file) => ({ path: file.name, file }));
}

export function importFiles(fields: FormData, uploads: readonly Upload[]): Promise<Imported> {
  for (const { path, file } of uploads) fields.append("file", file, encodeURIComponent(path));
  return send("import", fields) as Promise<Imported>;
}

export async function download(place: Place, path: string, name: string): Promise<void> {
  const href = URL.createObjectURL((await send("export", { ...place, path })) as Blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
