/** Turns the folder at one commit into git's blobs. The cost follows what differs from the commit before. */
import type { Session } from "@orrery/client";
import { storedObject } from "@orrery/client/low-level";
import { pathProblems, RESOURCE_CLASS, type Metamodel, type PackageHistory, type Revision } from "@orrery/model";
import { hasCode, OrreryError, type pb } from "@orrery/protocol";
import { fetchTree, type KnownTree } from "../remote/fetch-tree.js";
import { differencesBetween, nodesOf } from "../tree/differences.js";
import { affectedFiles, bytesOfModel, contentOf } from "../tree/render.js";
import type { Scope } from "../tree/scope.js";
import { Tree } from "../tree/tree.js";
import type { FastImport } from "./fast-import.js";

interface Fetched extends KnownTree {
  readonly metamodel: Metamodel | undefined;
}

interface Snapshot extends Fetched {
  /** The ids of the blobs, by path. */
  readonly files: ReadonlyMap<string, string>;
}

export interface CommitFiles {
  /** The ids of the blobs, by path. */
  readonly files: ReadonlyMap<string, string>;
  /** Whether they differ from those of the commit before. */
  readonly differ: boolean;
  readonly warnings: readonly string[];
}

const BEFORE_HISTORY: Snapshot = {
  tree: Tree.EMPTY,
  point: { branch: 0, position: 0 },
  metamodel: undefined,
  files: new Map(),
};

export class Snapshots {
  /** Only one state is kept, so memory does not grow with the history or with the number of branches. */
  private last = BEFORE_HISTORY;
  /** The blobs of the text and binary files that have been downloaded, by the id of their content. */
  private readonly downloaded = new Map<string, string>();
  /** The packages at the last point, and the number of events that made them. */
  private packages: { readonly events: number; readonly history: PackageHistory } | undefined;

  constructor(
    private readonly session: Session,
    private readonly scope: Scope,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** `parent` is the commit in git that has the files as they were before. */
  async filesOf(commit: pb.CommitInfo, parent: string | undefined, git: FastImport): Promise<CommitFiles> {
    const { branch, position, previous } = commit;
    if (this.last.point.position !== previous) await this.moveTo({ branch, position: previous }, parent, git);
    const before = this.last;
    const now = await this.fetch({ branch, position });
    const rewritten = before.metamodel === now.metamodel ? rewrittenFiles(before.tree, now.tree) : undefined;
    const files = new Map<string, string>();
    const warnings: string[] = [];
    for (const [path, node] of this.scope.filesOf(now.tree)) {
      const [problem] = pathProblems([path.split("/")], { windows: false, foldsNames: false });
      if (problem) {
        warnings.push(`${JSON.stringify(path)} is left out: ${problem.reason}.`);
        continue;
      }
      const old = before.tree.paths.get(this.scope.absolute(path));
      const kept = before.files.get(path);
      let blob: string | undefined;
      if (node.class !== RESOURCE_CLASS) {
        const isSame = old?.class === node.class && contentOf(old)?.id === contentOf(node)?.id;
        blob = (isSame ? kept : undefined) ?? (await this.download(node, now.point, git));
      } else if (old?.id === node.id && rewritten?.has(node.id) === false) blob = kept;
      else {
        // The past cannot be mended, so one model that no file can hold must not stop the mirror for good.
        const bytes = await bytesOrRefusal(now, node);
        if (typeof bytes === "string") warnings.push(`${path} is not updated at position ${position}: ${bytes}`);
        blob = typeof bytes === "string" ? kept : await git.blob(bytes.length, [bytes]);
      }
      if (blob !== undefined) files.set(path, blob);
    }
    this.last = { ...now, files };
    const differ = files.size !== before.files.size || [...files].some(([path, id]) => before.files.get(path) !== id);
    return { files, differ, warnings };
  }

  /** Goes to a point that git has already, so nothing is written or downloaded. */
  private async moveTo(point: pb.Point, commit: string | undefined, git: FastImport): Promise<void> {
    if (commit === undefined) {
      this.last = BEFORE_HISTORY;
      return;
    }
    const fetched = await this.fetch(point);
    const files = new Map<string, string>();
    for (const path of this.scope.filesOf(fetched.tree).keys()) {
      const blob = await git.blobAt(commit, path);
      if (blob !== undefined) files.set(path, blob);
    }
    this.last = { ...fetched, files };
  }

  private async fetch(point: pb.Point): Promise<Fetched> {
    const { session, scope, signal, last } = this;
    const metamodel = this.metamodelAt(point);
    const known = last.metamodel === metamodel && last.tree !== Tree.EMPTY ? last : undefined;
    const tree = await fetchTree({ session, scope, metamodel, signal }, point, known).catch((error: unknown) => {
      // At this point, a file has the folder's path.
      if (hasCode(error, "INVALID_ARGUMENT")) return undefined;
      throw error;
    });
    return { tree: tree ?? Tree.EMPTY, point, metamodel };
  }

  /** A dialect that is added later must not change a commit, so a point gets only what was registered up to it. */
  private metamodelAt(point: pb.Point): Metamodel {
    const { packages, branches } = this.session.state;
    const all = [...packages.registrations, ...packages.evolutions.map(({ at }) => at)];
    const events = all.filter(({ position }) => position <= point.position).length;
    if (this.packages?.events !== events) this.packages = { events, history: packages.until(point.position, branches) };
    return this.packages.history.at(point, branches);
  }

  private async download(node: Revision, point: pb.Point, git: FastImport): Promise<string> {
    const { session, signal, downloaded } = this;
    const content = contentOf(node);
    if (!content) return git.blob(0, []);
    const stored = storedObject(session.state.requireClient(), content, { object: node.id, point });
    const blob = downloaded.get(content.id) ?? (await git.blob(content.size, stored.stream({ signal })));
    downloaded.set(content.id, blob);
    return blob;
  }
}

/** A working copy leaves a file alone if only its layout has changed, but a mirror has the bytes of every version. */
function rewrittenFiles(from: Tree, to: Tree): Set<string> {
  const edited = differencesBetween(from, to).flatMap((difference) => nodesOf(difference, from, to));
  return new Set([...edited, ...affectedFiles(from, to).linking]);
}

async function bytesOrRefusal({ tree, metamodel }: Fetched, resource: Revision): Promise<Uint8Array | string> {
  try {
    return await bytesOfModel(tree, resource, metamodel as Metamodel);
  } catch (error) {
    if (error instanceof OrreryError && error.code !== "INTERNAL") return error.message;
    throw error;
  }
}
