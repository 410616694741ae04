import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { unescape } from "node:querystring";
import { importFiles, registerMetamodels, type Session } from "@orrery/client";
import { splitPath } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { Imported } from "../api.js";
import { checked } from "../http/bodies.js";
import { importForm } from "../requests.js";
import { inScratchFolder } from "./scratch.js";

const METAMODEL = /\.ecore(\.gz)?$/;
const MAX_WARNINGS = 20;

/** `.ecore` files are registered, and the others stored. A file's name in the form is its percent-encoded path. */
export function importUpload(session: Session, form: FormData): Promise<Imported> {
  const options = checked(Object.fromEntries(form), importForm);
  const uploads = form.getAll("file").filter((entry) => typeof entry !== "string");
  if (uploads.length === 0) throw new OrreryError("INVALID_ARGUMENT", "There are no files. Choose some to import.");
  const run = async (files: string, packages: string): Promise<Imported> => {
    const metamodels: string[] = [];
    for (const upload of uploads) {
      const isMetamodel = METAMODEL.test(upload.name);
      const file = join(isMetamodel ? packages : files, ...namesOf(upload.name));
      await mkdir(dirname(file), { recursive: true });
      await writeFile(file, Buffer.from(await upload.arrayBuffer()));
      if (isMetamodel) metamodels.push(file);
    }
    if (metamodels.length === uploads.length) {
      const { registered } = await registerMetamodels(session, metamodels);
      return { registered, resources: [], plainFiles: [], objects: 0, unresolved: [], warnings: [] };
    }
    const known = new Set(session.metamodel.packages.map(({ nsUri }) => nsUri));
    const result = await importFiles(session, { ...options, files: [files], metamodels });
    return {
      registered: session.metamodel.packages.map(({ nsUri }) => nsUri).filter((uri) => !known.has(uri)),
      resources: result.resources,
      plainFiles: result.plainFiles,
      objects: result.objects,
      unresolved: byFile(result.unresolved.map(({ uri }) => uri)),
      warnings: result.warnings
        .slice(0, MAX_WARNINGS)
        .map(({ file, message }) => `${relative(files, file)}: ${message}`),
    };
  };
  return inScratchFolder((files) => inScratchFolder((packages) => run(files, packages)));
}

function byFile(uris: string[]): Imported["unresolved"] {
  const counts = new Map<string, number>();
  for (const uri of uris) {
    const file = unescape(uri.replace(/(?<=.)#.*/s, ""));
    counts.set(file, (counts.get(file) ?? 0) + 1);
  }
  return [...counts].map(([file, references]) => ({ file, references }));
}

/** `splitPath` refuses `..`, and a backslash would part names on Windows. */
function namesOf(encoded: string): string[] {
  const path = new URLSearchParams(`path=${encoded}`).get("path") ?? "";
  return splitPath(`/${path.replaceAll("\\", "/")}`);
}
