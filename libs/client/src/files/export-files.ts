import { join } from "node:path";
import { joinPath, linksOf, NODE_CLASS, RESOURCE_CLASS, splitPath, type Revision } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { writeDocument } from "@orrery/xmi";
import type { Session } from "../session.js";
import type { CallOptions } from "../views/nodes.js";
import { writeText } from "./disk.js";
import { Snapshot } from "./snapshot.js";

export interface ExportOptions extends CallOptions {
  /** A resource, or a folder, whose contents keep their relative paths. */
  readonly path: string;
  /** The directory to write to. It is created if need be, and files in it are overwritten. */
  readonly out: string;
}

export interface ExportResult {
  /** The one position that all of the files show. */
  readonly position: number;
  /** Their paths on disk. */
  readonly files: string[];
}

export async function exportFiles(session: Session, { path, out, signal }: ExportOptions): Promise<ExportResult> {
  const names = splitPath(path);
  const top = joinPath(names);
  const snapshot = await Snapshot.atHead(session, signal);
  await snapshot.load({ paths: [top], depth: -1, folderDepth: -1 });
  const node = snapshot.nodes.get(top);
  if (!node && names.length > 0) throw new OrreryError("NOT_FOUND", `There is nothing at ${top}. Check the path.`);
  const resources = [...snapshot.nodes]
    .filter(([at, { class: type }]) => type === RESOURCE_CLASS && `${at}/`.startsWith(joinPath([...names, ""])))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  await loadTargets(snapshot, new Map(resources));

  const skipped = node?.class === RESOURCE_CLASS ? names.length - 1 : names.length;
  const files: string[] = [];
  for (const [at, { id }] of resources) {
    const file = join(out, ...splitPath(at).slice(skipped));
    await writeText(file, writeDocument(snapshot.documentOf(id), snapshot.documentOf, session.metamodel));
    files.push(file);
  }
  return { position: snapshot.position, files };
}

/** A fragment depends on the whole resource of its object, so every resource that is referred to is loaded too. */
async function loadTargets(snapshot: Snapshot, exported: ReadonlyMap<string, Revision>): Promise<void> {
  const isExported = (id: string): boolean => snapshot.objects.has(id) && exported.has(snapshot.documentOf(id).path);
  const outside = new Set<string>();
  for (const object of snapshot.objects.values()) {
    if (object.class.isA(NODE_CLASS) || !isExported(object.id)) continue;
    for (const { target } of linksOf(object)) if (!isExported(target)) outside.add(target);
  }
  await snapshot.load({ ids: [...outside] });
  await snapshot.load({ paths: [...new Set([...outside].map((id) => snapshot.documentOf(id).path))], depth: -1 });
}
