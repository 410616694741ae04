import { relative } from "node:path";
import { unescape } from "node:querystring";
import type { Session } from "@orrery/client";
import { importFiles, registerMetamodels } from "@orrery/files";
import type { Imported } from "../api.js";
import type { Upload } from "./upload.js";

const MAX_WARNINGS = 20;

/** Registers the `.ecore` files of an upload, and stores the other files. */
export async function importUpload(
  session: Session,
  { options, metamodels, files }: Upload,
  maxObjects: number,
): Promise<Imported> {
  if (files === undefined) {
    const { registered } = await registerMetamodels(session, metamodels);
    return { registered, resources: [], plainFiles: [], objects: 0, unresolved: [], warnings: [] };
  }
  const known = new Set(session.metamodel.packages.map(({ nsUri }) => nsUri));
  const result = await importFiles(session, { ...options, files: [files], metamodels, maxObjects, awaitEvent: false });
  return {
    registered: session.metamodel.packages.map(({ nsUri }) => nsUri).filter((uri) => !known.has(uri)),
    basePoint: result.basePoint,
    resources: result.resources,
    plainFiles: result.plainFiles,
    objects: result.objects,
    unresolved: byFile(result.unresolved.map(({ uri }) => uri)),
    warnings: result.warnings.slice(0, MAX_WARNINGS).map(({ file, message }) => `${relative(files, file)}: ${message}`),
  };
}

function byFile(uris: string[]): Imported["unresolved"] {
  const counts = new Map<string, number>();
  for (const uri of uris) {
    const file = unescape(uri.replace(/(?<=.)#.*/s, ""));
    counts.set(file, (counts.get(file) ?? 0) + 1);
  }
  return [...counts].map(([file, references]) => ({ file, references }));
}
