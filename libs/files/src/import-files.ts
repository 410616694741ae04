import { isDeepStrictEqual } from "node:util";
import type { Session } from "@orrery/client";
import { areaTerms, claimNamedContent, newId, uploadLargeObjects, type Commit } from "@orrery/client/low-level";
import {
  encodeChange,
  isOneWay,
  lazyCreationOf,
  linksOf,
  RESOURCE_CLASS,
  type Change,
  type Metamodel,
} from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import {
  findMetamodels,
  linkFiles,
  namedFiles,
  namesPackageElement,
  PackageFinder,
  ProvisionalMetamodel,
  readMetamodels,
  referencedPaths,
  type LinkedFiles,
  type ParsedFile,
  type WaitingLink,
} from "@orrery/xmi";
import { readDialects, requireElements } from "./dialects.js";
import type { ImportOptions, ImportResult } from "./import-options.js";
import { NodeChanges } from "./node-changes.js";
import { readFiles } from "./read-files.js";
import { spellPoint, StoredModel } from "./stored-model.js";
import { findWaitingLinks, holdersInTheWay, warningsOf, warnOfNewerFiles } from "./waiting-links.js";

/**
 * Imports files in one commit. If one of them is faulty, nothing is stored and no package is registered.
 *
 * @throws `INVALID_FILE` if a file cannot be read, `ALREADY_EXISTS` if a stored file differs and neither `base` nor
 * `replace` is given, and `CONFLICT` if the edits conflict with commits made since the `base`.
 * @throws `INVALID_ARGUMENT` if none of the files existed at the `base`.
 * @example
 * ```ts
 * await importFiles(session, { files: ["models"], metamodels: ["metamodels"], to: "/project" });
 * ```
 */
export function importFiles(session: Session, options: ImportOptions): Promise<ImportResult> {
  return attempt(session, options, new Set());
}

/** `untouchable` has stored objects whose URIs are to stay as they are, even if they lead into the files. */
async function attempt(session: Session, options: ImportOptions, untouchable: Set<string>): Promise<ImportResult> {
  const { metamodels = [], base, replace = false, onProgress, signal } = options;
  if (base !== undefined && replace) throw new OrreryError("INVALID_ARGUMENT", "Give a base or replace, not both.");
  const { branch, locks } = await areaTerms(session.state, options);
  const head = await StoredModel.at(session, { branch }, signal);
  const snapshot = base === undefined ? head : await StoredModel.at(session, { branch, at: base }, signal);
  const metamodel = new ProvisionalMetamodel(snapshot.metamodel);
  const dialects = await readDialects(options.dialects ?? []);
  if (metamodels.length > 0) onProgress?.("Reading the metamodel");
  const { packages, library } = await readMetamodels(await findMetamodels(metamodels), metamodel.current, signal);
  if (packages.length > 0) metamodel.add(packages);
  requireElements(dialects, metamodel.current);
  metamodel.addDialects(dialects);
  const finder = new PackageFinder(library, metamodel);
  const { models, plain, hidden, ignored, warnings } = await readFiles(options, snapshot, metamodel, finder);
  const paths = [...models, ...plain].map(({ path }) => path);
  const editsStoredFiles = paths.some((path) => snapshot.nodes.has(path));
  if (base !== undefined && paths.length > 0 && !editsStoredFiles) throw unrelatedBase(session, snapshot, paths);

  onProgress?.("Resolving references and comparing");
  const waiting = await findWaitingLinks(models, head, snapshot, untouchable);
  const linked = await link(models, snapshot, metamodel.current, waiting.open);
  const tooNew = await warnOfNewerFiles(models, head, snapshot);
  const nodes = new NodeChanges(snapshot.nodes, linked.files, plain);
  if (base === undefined && !replace) refuseEdits(new Set([...linked.edited, ...nodes.edited]));

  await uploadLargeObjects(session.state.requireClient(), nodes.changes, signal);
  await claimNamedContent(session.state.requireClient(), linked.created, linked.updates, signal);
  if (metamodel.added.length + metamodel.dialects.length > 0) {
    onProgress?.("Registering packages");
    const added = await session.state.requireClient().registerPackages(metamodel.added, signal, metamodel.dialects);
    options.onRegistered?.(added.registered);
    // Somebody else's registration may have come first and taken the numbers that the objects were built with.
    const registered = session.state.metamodelAt(snapshot.point);
    const asForeseen = (foreseen: pb.Package): boolean =>
      isDeepStrictEqual(numbersOf(foreseen), numbersOf(registered.package(foreseen.nsUri)));
    if (!metamodel.added.every(asForeseen)) return attempt(session, options, untouchable);
  }

  const changes: Change[] = [...nodes.changes, ...linked.created.map(lazyCreationOf), ...linked.updates];
  onProgress?.(`Committing ${changes.length} changes`);
  const isEdit = base !== undefined || editsStoredFiles;
  const request: Commit = {
    requestId: options.requestId || newId(),
    // Position 0 stands for whatever the head is when the commit arrives.
    base: { branch: head.point.branch, position: isEdit ? 0 : head.point.position },
    editsOf: isEdit ? snapshot.point : undefined,
    guessed: linked.guessed,
    locks,
    comment: options.comment ?? "",
    changes: {
      length: changes.length,
      *[Symbol.iterator]() {
        for (const change of changes) yield encodeChange(change);
      },
    },
  };
  let response: pb.CommitResponse;
  try {
    response = await session.state.requireClient().commit(request, signal, { awaitsEvent: options.awaitEvent ?? true });
  } catch (thrown) {
    // If a stored object blocks the commit only because its URI was to become a reference, leave that URI alone.
    const holders = holdersInTheWay(thrown, new Set(linked.arrived.map(({ source }) => source)));
    if (holders.length === 0) throw thrown;
    return attempt(session, options, new Set([...untouchable, ...holders]));
  }
  const { position, commit, edited } = response;
  return {
    position,
    base: edited?.position ?? position,
    basePoint: spellPoint(session, edited ?? { branch: head.point.branch, position }),
    committed: commit !== undefined,
    created: commit?.created ?? 0,
    changed: commit?.changed ?? 0,
    deleted: commit?.deleted ?? 0,
    resources: models.map(({ path }) => path),
    objects: models.reduce((sum, { objects }) => sum + objects.length, 0),
    plainFiles: plain.map(({ path }) => path),
    hidden,
    ignored,
    unresolved: linked.unresolved.filter(({ uri }) => !namesPackageElement(uri, metamodel.current)),
    warnings: [...linked.warnings, ...warnings, ...warningsOf(waiting, linked, snapshot), ...tooNew],
  };
}

/** Loads what the files replace or refer to, and what would keep the other end of a link that they change. */
async function link(
  files: readonly ParsedFile[],
  snapshot: StoredModel,
  metamodel: Metamodel,
  waiting: readonly WaitingLink[],
): Promise<LinkedFiles> {
  const resourcesAt = (paths: readonly string[]): string[] =>
    paths.map((path) => snapshot.nodes.get(path)).flatMap((node) => (node?.class === RESOURCE_CLASS ? node.id : []));
  const outside = referencedPaths(files);
  await snapshot.load({ paths: [...outside, ...files.flatMap((file) => [...namedFiles(file).values()])] });
  const replaced = resourcesAt(files.map(({ path }) => path));
  const resources = [...replaced, ...resourcesAt(outside)];
  await snapshot.load({ ids: resources, depth: -1 });
  const partners = new Set<string>();
  for (const { path, objects } of replaced.map(snapshot.documentOf)) {
    if (objects.some(snapshot.isHidden)) {
      const message = `${path} holds objects that you may not read, so it cannot be replaced. Ask an administrator for access.`;
      throw new OrreryError("PERMISSION_DENIED", message);
    }
    for (const end of objects.flatMap((id) => linksOf(snapshot.get(id))))
      if (!snapshot.objects.has(end.target) && !isOneWay(end)) partners.add(end.target);
  }
  await snapshot.load({ ids: [...partners] });
  return linkFiles(files, metamodel, resources.map(snapshot.documentOf), snapshot.objects, waiting);
}

/** With such a base every file would count as new, and be stored a second time. */
function unrelatedBase(session: Session, { point }: StoredModel, paths: readonly string[]): OrreryError {
  return OrreryError.listing(
    "INVALID_ARGUMENT",
    `None of these files existed at the base ${spellPoint(session, point)}. Give the base that their export or their ` +
      "last import printed, and the folder that they came from (--to). For new files, give no base.",
    paths.map((path) => ({ message: path })),
  );
}

function refuseEdits(paths: ReadonlySet<string>): void {
  if (paths.size === 0) return;
  throw OrreryError.listing(
    "ALREADY_EXISTS",
    "The import would change what is stored. Name the point that the files were exported at or last imported as " +
      "(--base) to merge their edits, or overwrite what is stored (--replace).",
    [...paths].sort().map((path) => ({ message: `${path} already exists, with other content`, file: path })),
  );
}

function numbersOf(descriptor: pb.Package | undefined): [string, number][] {
  const { classes = [], dataTypes = [] } = descriptor ?? {};
  const numbered = [
    ...classes.flatMap((type) => [type, ...type.features]),
    ...dataTypes.flatMap((type) => type.literals),
  ];
  return numbered.map(({ name, number }) => [name, number]);
}
