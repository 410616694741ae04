import { applyChange, decodeChange, labelWithId, type Change, type Metamodel, type Revision } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { fetchMissing, retryWhileUnavailable } from "../../sync/fetching.js";
import type { EditableView } from "../state/editable-view.js";

/**
 * Another client's commit, before a transaction applies it. The transaction's edits can conflict with changes to
 * objects that it has not loaded. This class therefore decodes the whole commit, and fetches objects as they were just
 * before it.
 */
export class Preview {
  /** The commit's changes, by object id. */
  readonly changes = new Map<string, Change>();
  /** The number of fetches that this preview has made. */
  fetches = 0;
  /** Whether this preview has loaded objects into the view since the flag was last cleared. */
  hasLoaded = false;
  private readonly fetched = new Map<string, Revision | undefined>();

  constructor(
    readonly view: EditableView,
    private readonly position: number,
    commit: pb.Commit,
    /** The metamodel that applies after the commit. */
    readonly metamodel: Metamodel,
  ) {
    for (const bytes of commit.changes) {
      const change = decodeChange(bytes, metamodel, view.objects.resolve);
      this.changes.set(change.id, change);
    }
  }

  /** Fetches objects and their containers, so that `before` can return them. */
  async fetch(given: Iterable<string>): Promise<void> {
    const { view, fetched } = this;
    const isMissing = (id: string): boolean =>
      !fetched.has(id) && !view.objects.find(id)?.current && this.changes.get(id)?.kind !== "create";
    const ids = [...new Set(given)].filter(isMissing);
    if (ids.length === 0) return;
    const point = view.timeline.pointBefore(this.position);
    const revisions = await retryWhileUnavailable(view, () => fetchMissing(view, { ids }, point));
    view.requireOpen();
    this.fetches++;
    for (const id of ids) fetched.set(id, undefined);
    for (const revision of revisions) fetched.set(revision.id, revision);
  }

  /** Returns the state of a loaded or fetched object just before the commit. */
  before(id: string): Revision | undefined {
    const handle = this.view.objects.find(id);
    return handle?.loaded ? handle.base : this.fetched.get(id);
  }

  /** Installs the fetched objects that the view lacks. Their containers must be among them, or already loaded. */
  load(ids: Iterable<string> = this.fetched.keys()): void {
    const revisions = [...ids].flatMap((id) =>
      this.view.objects.find(id)?.current ? [] : (this.fetched.get(id) ?? []),
    );
    if (revisions.length > 0) this.hasLoaded = true;
    this.view.objects.install(revisions);
  }

  /** Returns the label that messages use for an object of the commit. */
  labelOf(id: string): string {
    const change = this.changes.get(id);
    const state = change?.kind === "create" ? applyChange(undefined, change) : this.before(id);
    return state ? labelWithId(id, state) : id;
  }
}
