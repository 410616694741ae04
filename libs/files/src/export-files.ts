import type { CallOptions, PointOptions, Session } from "@orrery/client";
import { storedObject } from "@orrery/client/low-level";
import {
  FOLDER_CLASS,
  joinPath,
  largeValuesIn,
  linksOf,
  NODE_CLASS,
  notesOf,
  RESOURCE,
  RESOURCE_CLASS,
  ROOT_ID,
  splitPath,
  type Revision,
} from "@orrery/model";
import { OrreryError, securityMethods } from "@orrery/protocol";
import { encodeDocument, nodesNamedBy, writeDocument, type FileFormat } from "@orrery/xmi";
import { spellPoint, StoredModel } from "./stored-model.js";
import { writeFiles, type OutputFile } from "./write-files.js";

/** The options of `exportFiles`. */
export interface ExportOptions extends CallOptions, PointOptions {
  /** The resource, file or folder to export. The files below a folder keep their relative paths. */
  readonly path: string;
  /** The directory to write to. It is created if need be, and files in it are replaced but keep their modes. */
  readonly out: string;
  /** The format of the models. The default is XMI. A file has its resource's name in either format. */
  readonly format?: FileFormat;
  /**
   * Writes the models alone, in one form whatever files they came from: UTF-8, LF, XMI 2.0, and the metamodel's own
   * names. Comments, extensions and schema locations are left out. By default a model is written as its file was.
   */
  readonly canonical?: boolean;
  /** @internal The export fails with `LIMIT_EXCEEDED` before it has written more bytes than this. */
  readonly maxBytes?: number;
  /** @internal Is called before anything is written, with the names that lead to each file. It may throw. */
  readonly onFound?: (found: { isFolder: boolean; paths: string[][] }) => void;
}

/** What `exportFiles` has written. */
export interface ExportResult {
  /** The position that all of the files show. Pass it as the `base` of their import. */
  readonly position: number;
  /** The same position with its branch, as `BRANCH@POSITION`. As a `base`, it is right for an import into any branch. */
  readonly basePoint: string;
  /** The paths of the files on disk. */
  readonly files: string[];
}

/**
 * Writes resources and files to a directory, all as they are at one point.
 *
 * @throws `NOT_FOUND` if there is nothing at the path, and `PERMISSION_DENIED` if the user may not read all of it.
 * @throws `FAILED_PRECONDITION` if a file would be written into a working copy.
 * @example
 * ```ts
 * const { position } = await exportFiles(session, { path: "/project", out: "exported" });
 * ```
 */
export async function exportFiles(session: Session, options: ExportOptions): Promise<ExportResult> {
  const { path, out, format, canonical = false, branch, at, maxBytes = Infinity, signal } = options;
  const names = splitPath(path);
  const top = joinPath(names);
  const snapshot = await StoredModel.at(session, { branch, at }, signal);
  await snapshot.load({ paths: [top], depth: -1, folderDepth: -1 });
  const node = snapshot.nodes.get(top);
  if (!node && names.length > 0) throw new OrreryError("NOT_FOUND", `There is nothing at ${top}. Check the path.`);
  const whole = { point: snapshot.point, object: node?.id ?? ROOT_ID };
  await session.state.requireClient().ask(securityMethods.checkReadable, whole, signal);
  const prefix = joinPath([...names, ""]);
  const nodes = [...snapshot.nodes]
    .filter(([nodePath, { class: type }]) => type !== FOLDER_CLASS && `${nodePath}/`.startsWith(prefix))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  const resources = nodes.flatMap(([, { id, class: type }]) => (type === RESOURCE_CLASS ? id : []));
  await loadTargets(snapshot, new Set(resources.flatMap((id) => snapshot.documentOf(id).objects)));
  await snapshot.load({ ids: canonical ? [] : [...new Set(resources.map(snapshot.get).flatMap(nodesNamedBy))] });
  const pathOfNode = (id: string): string | undefined =>
    snapshot.objects.get(id)?.class.isA(NODE_CLASS) ? snapshot.pathOf(id) : undefined;

  const isFolder = !node || node.class === FOLDER_CLASS;
  const namesOf = (nodePath: string): string[] => splitPath(nodePath).slice(isFolder ? names.length : names.length - 1);
  options.onFound?.({ isFolder, paths: nodes.map(([nodePath]) => namesOf(nodePath)) });
  let bytes = 0;
  const count = (size: number): void => {
    bytes += size;
    if (bytes <= maxBytes) return;
    const message = `The files have more than ${maxBytes / 2 ** 20} MB, which is the limit here. Use: orrery export`;
    throw new OrreryError("LIMIT_EXCEEDED", message);
  };
  const encode = async (stored: Revision): Promise<Uint8Array> => {
    const how = { format, notes: canonical ? undefined : notesOf(stored), pathOfNode };
    const text = writeDocument(snapshot.documentOf(stored.id), snapshot.documentOf, snapshot.metamodel, how);
    const encoded = await encodeDocument(text, how);
    count(encoded.length);
    return encoded;
  };
  const contentOf = (stored: Revision): ReturnType<OutputFile["content"]> => {
    if (stored.class === RESOURCE_CLASS) return encode(stored);
    const [value] = largeValuesIn(stored);
    if (!value) return "";
    count(value.size);
    return storedObject(session.state.requireClient(), value, { object: stored.id, point: snapshot.point }).stream({
      signal,
    });
  };
  const files = await writeFiles(
    out,
    nodes.map(([nodePath, stored]) => ({
      names: namesOf(nodePath),
      content: () => contentOf(stored),
    })),
  );
  return { position: snapshot.point.position, basePoint: spellPoint(session, snapshot.point), files };
}

/** A fragment depends on the whole resource of its object, so every resource that is referred to is loaded too. */
async function loadTargets(snapshot: StoredModel, exported: ReadonlySet<string>): Promise<void> {
  const outside = new Set<string>();
  for (const id of exported) {
    for (const { feature, target } of linksOf(snapshot.get(id))) {
      if (feature !== RESOURCE && !exported.has(target)) outside.add(target);
    }
  }
  await snapshot.load({ ids: [...outside] });
  await snapshot.load({ paths: [...new Set([...outside].map((id) => snapshot.documentOf(id).path))], depth: -1 });
}
