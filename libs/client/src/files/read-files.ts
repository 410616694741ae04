import {
  BINARY_FILE_CLASS,
  FOLDER_CLASS,
  joinPath,
  RESOURCE_CLASS,
  splitPath,
  TEXT_FILE_CLASS,
  type Revision,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import {
  parseFile,
  readSource,
  sniffFile,
  type FileWarning,
  type ParsedFile,
  type ProvisionalMetamodel,
} from "@orrery/xmi";
import { LargeObject } from "../content/large-object.js";
import { newId } from "../ids.js";
import { findFiles } from "./disk.js";
import type { ImportOptions } from "./import-options.js";
import type { Snapshot } from "./snapshot.js";

/** A text or binary file. */
export interface PlainFile {
  /** Its path on disk. */
  readonly name: string;
  readonly path: string;
  readonly content: LargeObject;
}

export interface ReadFiles {
  readonly models: ParsedFile[];
  readonly plain: PlainFile[];
  readonly warnings: FileWarning[];
}

/** Parses the models, and digests the other files. It loads the nodes at their paths into the snapshot. */
export async function readFiles(
  options: ImportOptions,
  snapshot: Snapshot,
  metamodel: ProvisionalMetamodel,
): Promise<ReadFiles> {
  const { verbatim = false, onProgress, signal } = options;
  const folder = splitPath(options.to ?? "/");
  const found = (await findFiles(options.files)).map(({ name, relative }) => {
    const path = joinPath([...folder, ...relative]);
    // A model's export is never compressed, and other files refer to it by its plain name.
    return { name, path, modelPath: path.replace(/(?<=[^/.])\.gz$/i, "") };
  });
  if (found.length === 0) {
    throw new OrreryError("NOT_FOUND", `There are no files to import in ${options.files.join(", ")}. Check the path.`);
  }
  await snapshot.load({ paths: [...new Set(found.flatMap(({ path, modelPath }) => [path, modelPath]))] });

  const read: ReadFiles = { models: [], plain: [], warnings: [] };
  for (const { name, path, modelPath } of found) {
    onProgress?.(`Reading ${name}`);
    const [file, resource] = [snapshot.nodes.get(path), snapshot.nodes.get(modelPath)];
    // What the repository has at a path decides, so that a damaged model is refused and a stored text stays one.
    const known = verbatim || isPlainFile(file) ? false : resource?.class === RESOURCE_CLASS || undefined;
    const { model, namespace } = known === undefined ? await sniffFile(name, metamodel.current) : { model: known };
    if (model) {
      const text = await readSource(name);
      read.models.push(parseFile({ name, path: modelPath, text, resource: resource?.id }, metamodel, newId));
      continue;
    }
    const kind = file?.class === BINARY_FILE_CLASS ? "binary" : "detect";
    read.plain.push({ name, path, content: await LargeObject.fromFile(name, { kind, signal }) });
    if (namespace === undefined) continue;
    const message = `it is stored as a plain file. If it is a model, register the package ${namespace} first.`;
    read.warnings.push({ file: name, line: 1, column: 1, message });
  }
  requirePlaces(read, snapshot.nodes);
  return read;
}

function isPlainFile(node: Revision | undefined): boolean {
  return node?.class === TEXT_FILE_CLASS || node?.class === BINARY_FILE_CLASS;
}

function requirePlaces({ models, plain }: ReadFiles, nodes: ReadonlyMap<string, Revision>): void {
  const files = [
    ...models.map(({ source, path }) => ({ name: source.name, path, fits: nodes.get(path)?.class === RESOURCE_CLASS })),
    ...plain.map(({ name, path }) => ({ name, path, fits: isPlainFile(nodes.get(path)) })),
  ];
  const owners = new Map(files.map((file) => [file.path, file]));
  for (const file of files) {
    const names = splitPath(file.path);
    for (let depth = 1; depth <= names.length; depth++) {
      const at = joinPath(names.slice(0, depth));
      const [node, owner] = [nodes.get(at), owners.get(at)];
      let why: string | undefined;
      if (owner && owner !== file)
        why = `another of the files takes ${at}. Import their directory, which keeps them apart.`;
      else if (node && !(owner ? file.fits : node.class === FOLDER_CLASS)) {
        why = `${at} is a ${node.class.name}. Remove it first, or import into another folder.`;
      }
      if (why) throw new OrreryError("ALREADY_EXISTS", `Cannot import ${file.name}: ${why}`);
    }
  }
}
