import { createHash } from "node:crypto";
import { linksOf, NODE_CLASS, notesOf } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import { encodeDocument, type FileFormat, type WriteOptions } from "@orrery/xmi";
import type { Handle } from "../../objects/handle.js";
import { FileSnapshot } from "./file-snapshot.js";
import { exists, removeFile, replaceFile, stampOf } from "./file-system.js";
import { copyOf, filePath, type Files } from "./files.js";
import { objectsIn } from "./states.js";
import { fileName } from "./uri.js";

interface Written {
  readonly resource: Handle;
  readonly path: string;
  readonly text: string;
  readonly options: WriteOptions;
  readonly digest: string;
}

/**
 * Writes the files whose text has changed, and removes those that were deleted or moved. `beforeWriting` runs after all
 * checks have passed. Returns the names of the files that were written.
 */
export async function saveFiles(files: Files, beforeWriting: () => Promise<void>): Promise<string[]> {
  if (!files.edited) return beforeWriting().then(() => []);
  files.saving = true;
  try {
    const changed = changedFiles(files);
    const kept = new Set(files.resources.map(filePath));
    const gone = [...files.files.values()].flatMap((file) => (file && !kept.has(file.path) ? file.path : []));
    for (const path of [...changed.map((file) => file.path), ...gone]) await requireUntouched(files, path);
    await beforeWriting();
    for (const { path, text, options } of changed) {
      await touch(files, path, async () => replaceFile(path, await encodeDocument(text, options)));
    }
    for (const path of gone) await touch(files, path, () => removeFile(path));
    accept(files, changed);
    return changed.map(({ path }) => fileName(path));
  } finally {
    files.saving = false;
  }
}

function changedFiles(files: Files): Written[] {
  const { metamodel } = files;
  const paths = files.resources.map((resource) => [resource, filePath(resource)] as const);
  const now = new FileSnapshot(paths, (handle) => handle.current);
  refuseStrays(files, now);
  let before: FileSnapshot | undefined;
  return paths.flatMap(([resource, path]) => {
    const options = { format: formatOf(files, resource), notes: notesOf(resource.read()) };
    const text = now.textOf(resource, metamodel, options);
    const digest = digestOf(text);
    const saved = files.files.get(resource);
    if (saved && saved.digest === undefined) {
      before ??= files.savedSnapshot();
      saved.digest = digestOf(before.textOf(resource, metamodel, options));
    }
    return saved?.path === path && saved.digest === digest && !files.unfinished.has(path)
      ? []
      : { resource, path, text, options, digest };
  });
}

function formatOf(files: Files, resource: Handle): FileFormat {
  return files.files.get(resource)?.format ?? (/\.json(\.gz)?$/i.test(filePath(resource)) ? "json" : "xmi");
}

function refuseStrays(files: Files, now: FileSnapshot): void {
  const strays: Problem[] = [];
  for (const holder of files.resources.flatMap((resource) => objectsIn(resource, (handle) => handle.current))) {
    for (const { reference, target } of linksOf<Handle>(holder.read())) {
      if (!reference.owner || now.has(target.id)) continue;
      const message = `${holder.toString()}, ${reference.name}: it refers to a ${target.class?.name} in no resource`;
      strays.push({ message, object: holder.id, feature: reference.name });
    }
  }
  if (strays.length === 0) return;
  throw OrreryError.listing("INTEGRITY", "Attach these objects, or drop the references to them:", strays);
}

async function requireUntouched(files: Files, path: string): Promise<void> {
  const expected = files.stamps.get(path);
  if (expected === undefined ? !(await exists(path)) : expected === (await stampOf(path))) return;
  const what = expected === undefined ? "exists. Choose another name" : "has changed. Load it in a new resource set";
  throw new OrreryError("CONFLICT", `Nothing was saved, for ${fileName(path)} ${what}.`);
}

/**
 * Changes one file and records that. If a later file fails, the next save must neither mistake this change for someone
 * else's nor skip the file.
 */
async function touch(files: Files, path: string, change: () => Promise<void>): Promise<void> {
  await change();
  files.unfinished.add(path);
  files.stamps.set(path, await stampOf(path));
}

function accept(files: Files, written: readonly Written[]): void {
  for (const [resource, saved] of files.files) {
    const digest = written.find((file) => file.resource === resource)?.digest ?? saved?.digest;
    if (resource.attached)
      files.files.set(resource, {
        path: filePath(resource),
        format: formatOf(files, resource),
        state: copyOf(resource.read()),
        digest,
      });
    else files.files.delete(resource);
  }
  for (const handle of files.objects.touched) {
    if (handle.removed || handle.class?.isA(NODE_CLASS)) continue;
    handle.base = { ...copyOf(handle.read()), id: handle.id, version: 1 };
  }
  files.objects.acceptEdits(files.objects.touched);
  files.unfinished.clear();
}

function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("base64");
}
