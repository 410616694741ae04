import { isDeepStrictEqual } from "node:util";
import { creationOf, encodeChange, joinPath, RESOURCE_CLASS, splitPath } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import {
  linkFiles,
  parseFile,
  ProvisionalMetamodel,
  readSource,
  referencedPaths,
  type ParsedFile,
  type UnresolvedReference,
} from "@orrery/xmi";
import { newId } from "../ids.js";
import { linkOf, type Session } from "../session.js";
import type { CallOptions } from "../views/nodes.js";
import { findFiles } from "./disk.js";
import { readMetamodels } from "./metamodels.js";
import { newNodes } from "./new-nodes.js";
import { Snapshot } from "./snapshot.js";

export interface ImportOptions extends CallOptions {
  /** XMI files, or directories, whose files keep their relative paths. */
  readonly files: readonly string[];
  /** `.ecore` files, or directories of them, to register first. */
  readonly metamodels?: readonly string[];
  /** The folder to import into. Default: the root. */
  readonly to?: string;
  readonly comment?: string;
  /** Is told of each step as it begins. */
  readonly onProgress?: (step: string) => void;
}

export interface ImportResult {
  readonly position: number;
  /** The paths of the new resources. */
  readonly resources: string[];
  /** How many objects they hold. */
  readonly objects: number;
  /** The references that are kept as URIs. */
  readonly unresolved: UnresolvedReference[];
}

/** Imports all of the files in one commit. If one is faulty, nothing is stored, and no package is registered. */
export async function importFiles(session: Session, options: ImportOptions): Promise<ImportResult> {
  const { metamodels = [], comment = "", onProgress, signal } = options;
  const snapshot = await Snapshot.atHead(session, signal);
  const metamodel = new ProvisionalMetamodel(session.metamodel);
  if (metamodels.length > 0) {
    onProgress?.("Reading the metamodel");
    metamodel.add(await readMetamodels(metamodels, metamodel.current));
  }
  const files = await parseFiles(options, metamodel);
  const resources = files.map(({ path }) => path);

  onProgress?.("Resolving references");
  const outside = referencedPaths(files);
  await snapshot.load({ paths: [...resources, ...outside] });
  const nodes = newNodes(files, snapshot.nodes);
  const ids = outside
    .map((path) => snapshot.nodes.get(path))
    .flatMap((node) => (node?.class === RESOURCE_CLASS ? node.id : []));
  await snapshot.load({ ids, depth: -1 });
  const { created, updates, unresolved } = linkFiles(files, ids.map(snapshot.documentOf), snapshot.objects);

  if (metamodel.added.length > 0) {
    onProgress?.("Registering packages");
    await session.registerPackages(metamodel.added, { signal });
    // Somebody else's registration may have come first and taken the numbers that the objects were built with.
    const asForeseen = (foreseen: pb.Package): boolean =>
      isDeepStrictEqual(numbersOf(foreseen), numbersOf(session.metamodel.package(foreseen.nsUri) as pb.Package));
    if (!metamodel.added.every(asForeseen)) return importFiles(session, { ...options, metamodels: [] });
  }

  onProgress?.(`Committing ${created.length} objects`);
  const changes = [...nodes, ...created].map((revision) => encodeChange(creationOf(revision)));
  const base = { branch: 0, position: updates.length > 0 ? snapshot.position : 0 };
  const request = { requestId: newId(), base, comment, changes: changes.concat(updates.map((x) => encodeChange(x))) };
  const { position } = await linkOf(session).commit(request, signal);
  return { position, resources, objects: created.length, unresolved };
}

async function parseFiles(options: ImportOptions, metamodel: ProvisionalMetamodel): Promise<ParsedFile[]> {
  const folder = splitPath(options.to ?? "/");
  const parsed: ParsedFile[] = [];
  for (const { name, relative } of await findFiles(options.files)) {
    options.onProgress?.(`Reading ${name}`);
    // An export is never compressed, and other files refer to this one by its plain name.
    const path = joinPath([...folder, ...relative]).replace(/(?<=[^/.])\.gz$/i, "");
    parsed.push(parseFile({ name, path, text: await readSource(name) }, metamodel, newId));
  }
  if (parsed.length > 0) return parsed;
  throw new OrreryError("NOT_FOUND", `There are no files to import in ${options.files.join(", ")}. Check the path.`);
}

function numbersOf({ classes, dataTypes }: pb.Package): [string, number][] {
  const numbered = [
    ...classes.flatMap((type) => [type, ...type.features]),
    ...dataTypes.flatMap((type) => type.literals),
  ];
  return numbered.map(({ name, number }) => [name, number]);
}
