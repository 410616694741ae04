import { applyChange, decodeChange, labelWithId, type Change, type Metamodel, type Revision } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { fetchMissing, persistently } from "../../sync/fetching.js";
import type { EditableView } from "../state/editable-view.js";

/**
 * Somebody else's commit, before a transaction applies it. A transaction's edits can conflict with changes to objects
 * that it has not loaded, so this reads the whole commit, and fetches objects as they were just before it.
 */
export class Preview {
  /** By id. */
  readonly changes = new Map<string, Change>();
  /** How often it has had to ask the server. */
  fetches = 0;
  /** Whether it has loaded objects into the view since somebody last cleared this. */
  hasLoaded = false;
  private readonly fetched = new Map<string, Revision | undefined>();

  constructor(
    readonly view: EditableView,
    private readonly position: number,
    commit: pb.Commit,
    /** The one that applies after the commit. */
    readonly metamodel: Metamodel,
  ) {
    for (const bytes of commit.changes) {
      const change = decodeChange(bytes, metamodel, view.objects.resolve);
      this.changes.set(change.id, change);
    }
  }

  /** Makes objects, and their containers, known to `before`. */
  async fetch(given: Iterable<string>): Promise<void> {
    const { view, fetched } = this;
    const isMissing = (id: string): boolean =>
      !fetched.has(id) && !view.objects.find(id)?.current && this.changes.get(id)?.kind !== "create";
    const ids = [...new Set(given)].filter(isMissing);
    if (ids.length === 0) return;
    const point = view.timeline.pointBefore(this.position);
    const revisions = await persistently(view, () => fetchMissing(view, { ids }, point));
    view.requireOpen();
    this.fetches++;
    for (const id of ids) fetched.set(id, undefined);
    for (const revision of revisions) fetched.set(revision.id, revision);
  }

  /** The committed state before the commit, of an object that is loaded or has been fetched. */
  before(id: string): Revision | undefined {
    const handle = this.view.objects.find(id);
    return handle?.loaded ? handle.base : this.fetched.get(id);
  }

  /** Loads those of the fetched objects that the view lacks. Their containers must be among them, or loaded. */
  load(ids: Iterable<string> = this.fetched.keys()): void {
    const revisions = [...ids].flatMap((id) =>
      this.view.objects.find(id)?.current ? [] : (this.fetched.get(id) ?? []),
    );
    if (revisions.length > 0) this.hasLoaded = true;
    this.view.objects.install(revisions);
  }

  /** What a message calls an object of the commit. */
  labelOf(id: string): string {
    const change = this.changes.get(id);
    const state = change?.kind === "create" ? applyChange(undefined, change) : this.before(id);
    return state ? labelWithId(id, state) : id;
  }
}
