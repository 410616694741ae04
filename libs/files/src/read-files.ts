import { LargeObject } from "@orrery/client";
import { newId } from "@orrery/client/low-level";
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
  checkReferences,
  Faults,
  parseFile,
  readModelSource,
  sniffFile,
  type FileWarning,
  type ModelSource,
  type PackageFinder,
  type ParsedFile,
  type ProvisionalMetamodel,
  type Sniffed,
} from "@orrery/xmi";
import type { ImportOptions } from "./import-options.js";
import { findProjectFiles, matcherOf, type FoundFile, type PassedOver } from "./project-files.js";
import type { StoredModel } from "./stored-model.js";

/** A text or binary file. */
export interface PlainFile {
  /** Its path on disk. */
  readonly name: string;
  readonly path: string;
  readonly content: LargeObject;
}

interface ReadOptions extends Pick<
  ImportOptions,
  "to" | "plain" | "verbatim" | "maxObjects" | "onProgress" | "signal"
> {
  /** Stores a compressed model as a binary file, and not as a model under its name without `.gz`. */
  readonly keepsNames?: boolean;
}

/** The repository's nodes by path. `load` adds those along some paths. */
interface StoredNodes {
  readonly nodes: ReadonlyMap<string, Revision>;
  load(request: { paths: string[] }): Promise<void>;
}

export interface ReadFiles {
  readonly models: ParsedFile[];
  readonly plain: PlainFile[];
  readonly warnings: FileWarning[];
}

interface PlacedFile {
  /** Its path on disk. */
  readonly name: string;
  readonly path: string;
  /** Its path if it is a model. */
  readonly modelPath: string;
  /** The user wants it stored as it is. */
  readonly verbatim: boolean;
}

const ADVICE = "Nothing was imported. To store a file as it is and not as a model, name it with --plain.";

/**
 * Parses the models, and digests the other files. It loads the nodes at their paths into the snapshot, and adds the
 * packages that they need to the metamodel. A refusal lists every file that cannot be read.
 */
export async function readFiles(
  options: ImportOptions,
  snapshot: StoredModel,
  metamodel: ProvisionalMetamodel,
  finder: PackageFinder,
): Promise<ReadFiles & PassedOver> {
  const faults = new Faults();
  const { files, ...passedOver } = await findProjectFiles(options.files, faults);
  if (files.length === 0) {
    faults.throwAny();
    throw new OrreryError("NOT_FOUND", `There are no files to import in ${options.files.join(", ")}. Check the path.`);
  }
  return { ...(await readFoundFiles(files, options, snapshot, metamodel, finder, faults)), ...passedOver };
}

/** Does the same for files that have been found already. `faults` has the problems of finding them. */
export async function readFoundFiles(
  files: readonly FoundFile[],
  options: ReadOptions,
  snapshot: StoredNodes,
  metamodel: ProvisionalMetamodel,
  finder: PackageFinder,
  faults = new Faults(),
): Promise<ReadFiles> {
  const { maxObjects = Infinity, onProgress, signal } = options;
  const placed = place(files, options);
  await snapshot.load({ paths: [...new Set(placed.flatMap(({ path, modelPath }) => [path, modelPath]))] });
  // A resource whose own name ends in .gz is exported under that name, so the file must go back to it.
  const found = placed.map((file) => {
    if (snapshot.nodes.get(file.path)?.class === RESOURCE_CLASS) return { ...file, modelPath: file.path };
    return options.keepsNames && file.modelPath !== file.path ? { ...file, verbatim: true } : file;
  });

  // Any model may define a package that another needs, so all of them are read before the first is parsed.
  const texts = new Map<PlacedFile, ModelSource>();
  const readModel = async (file: PlacedFile): Promise<void> => {
    const source = await faults.await(readModelSource(file.name));
    if (!source) return;
    texts.set(file, source);
    finder.offer({ name: file.name, text: source.text });
  };
  const others: { file: PlacedFile; namespace?: string }[] = [];
  for (const file of found) {
    const sniffed = await faults.await(classify(file, snapshot.nodes, metamodel));
    if (sniffed?.model) await readModel(file);
    else if (sniffed) others.push({ file, namespace: sniffed.namespace });
  }

  const read: ReadFiles = { models: [], plain: [], warnings: [] };
  for (const { file, namespace } of others) {
    const { name, path } = file;
    if (namespace !== undefined && (await finder.has(namespace, name))) {
      await readModel(file);
      continue;
    }
    onProgress?.(`Reading ${name}`);
    const kind = snapshot.nodes.get(path)?.class === BINARY_FILE_CLASS ? "binary" : "detect";
    const content = await faults.await(LargeObject.fromFile(name, { kind, signal }));
    if (content) read.plain.push({ name, path, content });
    if (namespace === undefined) continue;
    const message = `it is stored as a plain file. If it is a model, register the package ${namespace} first.`;
    read.warnings.push({ file: name, line: 1, column: 1, message });
  }

  for (const [{ name }, { text }] of texts) await finder.provideFor({ name, text });
  const changed = new Set<FileWarning>();
  let objects = 0;
  const countedId = (): string => {
    if (++objects <= maxObjects) return newId();
    const message = `The files have more than ${maxObjects} objects, which is the limit here. Use: orrery import`;
    throw new OrreryError("LIMIT_EXCEEDED", message);
  };
  for (const [{ name, modelPath: path }, source] of texts) {
    const { text } = source;
    onProgress?.(`Reading ${name}`);
    try {
      read.models.push(
        parseFile({ ...source, name, path, resource: snapshot.nodes.get(path)?.id }, metamodel, countedId),
      );
      for (const warning of await finder.changedFor({ name, text })) changed.add(warning);
    } catch (thrown) {
      if (objects > maxObjects) throw thrown;
      await finder.explain({ name, text }, thrown, faults);
    }
  }
  finder.reportMissing(faults);
  if (faults.any) faults.attempt(() => checkReferences(read.models));
  faults.throwAny(ADVICE);
  read.warnings.push(...changed, ...finder.warnings);
  requirePlaces(read, snapshot.nodes);
  return read;
}

function place(files: readonly FoundFile[], { to = "/", plain = [], verbatim = false }: ReadOptions): PlacedFile[] {
  const folder = splitPath(to);
  const isPlain = matcherOf(plain);
  return files.map((file) => {
    const path = joinPath([...folder, ...file.relative]);
    // A model's export is never compressed, and other files refer to it by its plain name.
    const modelPath = path.replace(/(?<=[^/.])\.gz$/i, "");
    return { name: file.name, path, modelPath, verbatim: verbatim || isPlain(file) };
  });
}

/** What the repository has at a path decides, so that a damaged model is refused and a stored text stays one. */
async function classify(
  { name, path, modelPath, verbatim }: PlacedFile,
  nodes: ReadonlyMap<string, Revision>,
  metamodel: ProvisionalMetamodel,
): Promise<Sniffed> {
  if (verbatim || isPlainFile(nodes.get(path))) return { model: false };
  if (nodes.get(modelPath)?.class === RESOURCE_CLASS) return { model: true };
  return sniffFile(name, metamodel.current);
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
      const node = nodes.get(at);
      const owner = owners.get(at);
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
