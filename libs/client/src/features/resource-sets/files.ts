/**
 * The files of a resource set, which own their objects as a view does, but without a repository. Their objects
 * therefore accept the same edits as those of a view, and references between files have both ends. A handle's base is
 * the state that is saved in its file.
 */
import {
  applyDeltas,
  CONTENTS,
  FOLDER_CLASS,
  joinPath,
  listOf,
  NODE_CLASS,
  noteEntry,
  RESOURCE_CLASS,
  ROOT_ID,
  sameSlot,
  Sequence,
  splitPath,
  UNWRITTEN,
  type Delta,
  type Metamodel,
  type Revision,
  type State,
  type Value,
} from "@orrery/model";
import { hasCode, OrreryError } from "@orrery/protocol";
import {
  Document,
  linkFiles,
  parseFile,
  readModelSource,
  referencedPaths,
  type FileFormat,
  type ParsedFile,
} from "@orrery/xmi";
import type { ContentSource } from "../../content/sources.js";
import { isChanged, type Handle } from "../../objects/handle.js";
import { newHandle } from "../../objects/new-handle.js";
import { heldNodes, namesOf, placeBelow } from "../../objects/node-paths.js";
import type { ObjectEvents } from "../../objects/object-events.js";
import { ObjectHost, type ObjectDeltas } from "../../objects/object-host.js";
import { newId } from "../../support/ids.js";
import { Listeners } from "../../support/listeners.js";
import type { FilePackages } from "./file-packages.js";
import { FileSnapshot, revisionOf } from "./file-snapshot.js";
import { exists, stampOf } from "./file-system.js";
import { replaceTargets, withTargets } from "./states.js";
import { fileName } from "./uri.js";

/** A file as it was last read or written. */
export interface SavedFile {
  readonly path: string;
  readonly format: FileFormat;
  /** The state of the file's resource. */
  readonly state: State;
  /** The digest of the text that the unedited file would be written as. It is computed when it is first needed. */
  digest?: string;
  document?: Document<Handle>;
}

interface ReadFile {
  readonly parsed: ParsedFile;
  readonly format: FileFormat;
  readonly stamp: string;
}

export class Files extends ObjectHost {
  readonly listeners = new Listeners<ObjectEvents>();
  readonly pathCache = new Map<string, string>();
  readonly busy = false;
  /** The saved state of each resource, or undefined for one that has not been saved yet. */
  readonly files = new Map<Handle, SavedFile | undefined>();
  /** The stamps of the files that have been read or written, by path. */
  readonly stamps = new Map<string, string | undefined>();
  /** The paths that a save changed before it failed. */
  readonly unfinished = new Set<string>();
  /** A counter that increases with each edit. */
  version = 0;
  saving = false;
  private readonly root = newHandle(FOLDER_CLASS);
  private readonly documents = new Map<Handle, Document<Handle>>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(readonly packages: FilePackages) {
    super();
    this.root.id = ROOT_ID;
    this.objects.adopt(this.root);
  }

  get metamodel(): Metamodel {
    return this.packages.metamodel.current;
  }

  get incarnation(): string {
    return refuseRepositoryUse();
  }

  get resources(): Handle[] {
    return [...this.files.keys()].filter(({ attached }) => attached);
  }

  /** Whether a save may have anything to do. */
  get edited(): boolean {
    if (this.unfinished.size > 0 || [...this.objects.touched].some((x) => isChanged(x) && !x.class?.isA(NODE_CLASS)))
      return true;
    return [...this.files].some(
      ([resource, saved]) =>
        !resource.attached ||
        saved?.path !== filePath(resource) ||
        !sameSlot(listOf(saved.state, CONTENTS), listOf(resource.read(), CONTENTS)),
    );
  }

  requireWritable(): void {
    this.requireOpen();
    if (this.saving) throw new OrreryError("FAILED_PRECONDITION", "The files are being saved. Await that first.");
  }

  override afterEdit(deltas: ObjectDeltas): void {
    this.version++;
    this.documents.clear();
    super.afterEdit(deltas);
  }

  contentOf(): ContentSource {
    return { read: refuseRepositoryUse };
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- a refusal must reject the promise, as in a view
  async placeNode(node: Handle, names: readonly string[]): Promise<void> {
    this.requireWritable();
    placeBelow(this, heldNodes(this, names), node, names);
  }

  /** Does nothing, because every node of the files is in memory. */
  loadNodesIn(): Promise<void> {
    return Promise.resolve();
  }

  /** Runs loads and saves one at a time. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(() => {
      this.requireOpen();
      return work();
    });
    this.queue = result.catch(() => {});
    return result;
  }

  /** Returns whether a file exists, taking unsaved changes into account. */
  async has(path: string): Promise<boolean> {
    this.requireOpen();
    return this.resourceAt(path) !== undefined || (!this.savedAt(path) && (await exists(path)));
  }

  create(path: string): Promise<Handle> {
    return this.inTurn(async () => {
      if (await this.has(path)) {
        throw new OrreryError("ALREADY_EXISTS", `${fileName(path)} already exists. Load it, or choose another name.`);
      }
      const resource = newHandle(RESOURCE_CLASS);
      await this.placeNode(resource, splitPath(path));
      this.files.set(resource, undefined);
      return resource;
    });
  }

  /** Loads a file, and the readable files that it refers to. */
  load(path: string): Promise<Handle> {
    return this.inTurn(async () => {
      const known = this.resourceAt(path);
      if (known) return known;
      const read = new Map([[path, await this.read(path)]]);
      const tried = new Set([path]);
      for (const { parsed } of read.values()) {
        for (const next of referencedPaths([parsed])) {
          if (tried.has(next) || this.resourceAt(next)) continue;
          tried.add(next);
          const file = await this.read(next).catch(unlessUnreadable);
          if (file) read.set(next, file);
        }
      }
      await this.takeIn([...read.values()]);
      return this.resourceAt(path) as Handle;
    });
  }

  documentOf(resource: Handle): Document<Handle> {
    const document = this.documents.get(resource) ?? documentOf(resource.read(), (handle) => handle.current);
    this.documents.set(resource, document);
    return document;
  }

  fragmentOf(resource: Handle, object: Handle): string {
    return this.documentOf(resource).fragmentOf(object);
  }

  /** Returns the object that a URI identifies in the edited files. */
  current(path: string, fragment: string): Handle | undefined {
    const resource = this.resourceAt(path);
    return resource && this.documentOf(resource).find(fragment);
  }

  /** Returns the object that a URI identifies in the saved files. A stored URI was written before any of the edits. */
  saved(path: string, fragment: string): Handle | undefined {
    const file = this.savedAt(path);
    if (!file) return undefined;
    file.document ??= documentOf(file.state, (handle) => handle.base);
    return file.document.find(fragment);
  }

  savedSnapshot(): FileSnapshot {
    const paths = [...this.files].flatMap(([resource, file]) => (file ? [[resource, file.path] as const] : []));
    return new FileSnapshot(paths, (handle) => this.files.get(handle)?.state ?? handle.base);
  }

  private resourceAt(path: string): Handle | undefined {
    const names = splitPath(path);
    const node = heldNodes(this, names)[names.length];
    return node?.class === RESOURCE_CLASS ? node : undefined;
  }

  private savedAt(path: string): SavedFile | undefined {
    return [...this.files.values()].find((file) => file?.path === path);
  }

  private async read(path: string): Promise<ReadFile> {
    const name = fileName(path);
    const stamp = this.savedAt(path) ? undefined : await stampOf(path);
    if (!stamp) throw new OrreryError("NOT_FOUND", `There is no file ${name}. Check the path, or create it.`);
    const parsed = parseFile({ ...(await readModelSource(name)), name, path }, this.packages.metamodel, newId);
    return { parsed, format: parsed.layout ? "xmi" : "json", stamp };
  }

  private async takeIn(read: readonly ReadFile[]): Promise<void> {
    const parsed = read.map((file) => file.parsed);
    const before = referencedPaths(parsed).some((path) => this.savedAt(path)) ? this.savedSnapshot() : undefined;
    const stored = new Map(before?.objects);
    for (const handle of before ? this.objects.touched : []) stored.set(handle.id, revisionOf(handle, handle.read()));
    const { created, updates, warnings } = linkFiles(
      parsed,
      this.metamodel,
      [...(before?.documents.values() ?? [])],
      stored,
    );
    for (const { file, line, message } of warnings) process.emitWarning(`${file}:${line}: ${message}`);

    const toHandle = (target: unknown): Handle => this.objects.resolve(target as string);
    const placed = read.map(({ parsed: file, format, stamp }) => {
      const resource = Object.assign(newHandle(RESOURCE_CLASS), { id: file.resource });
      this.objects.adopt(resource);
      resource.draft?.set(CONTENTS, Sequence.of(file.roots.map(toHandle)));
      resource.draft?.set(UNWRITTEN, Sequence.of(file.notes.map(noteEntry)));
      return { resource, path: file.path, format, stamp };
    });
    this.objects.install(created.map((revision) => withTargets(revision, toHandle)));
    for (const { id, deltas } of updates) addEnds(this.objects.resolve(id), deltas, toHandle);
    for (const { resource, path, format, stamp } of placed) {
      await this.placeNode(resource, splitPath(path));
      this.files.set(resource, { path, format, state: copyOf(resource.read()) });
      this.stamps.set(path, stamp);
    }
  }
}

function refuseRepositoryUse(): never {
  throw new OrreryError("FAILED_PRECONDITION", "This is a file. Import it into a repository to do that.");
}

export function filePath(resource: Handle): string {
  return joinPath(namesOf(resource));
}

export function copyOf(state: State): State {
  return { class: state.class, values: [...state.values] };
}

function documentOf(resource: State, stateOf: (handle: Handle) => State | undefined): Document<Handle> {
  return new Document("", listOf(resource, CONTENTS).toArray() as Handle[], stateOf);
}

/** Skips a file that cannot be read. References into it stay URIs, and resolving one reports the error. */
function unlessUnreadable(error: unknown): undefined {
  if (!(error instanceof OrreryError) || hasCode(error, "INTERNAL")) throw error;
  return undefined;
}

/** Adds the opposite ends of references from a file that is loaded later. This does not count as an edit. */
function addEnds(handle: Handle, given: readonly Delta[], toHandle: (id: unknown) => Handle): void {
  const deltas = given.map((delta): Delta => {
    const linked = (value: Value | undefined): Value => replaceTargets(delta.feature, value, toHandle) as Value;
    if (!delta.edits) return { ...delta, value: linked(delta.value) };
    return { ...delta, edits: delta.edits.map((edit) => ({ ...edit, values: edit.values.map(linked) })) };
  });
  const { draft } = handle;
  if (draft) for (const delta of deltas) draft.apply(delta);
  else handle.base = { ...(handle.base as Revision), values: applyDeltas(handle.read(), deltas) };
}
