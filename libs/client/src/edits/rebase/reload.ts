import { creationOf, diffStates, type Change, type Delta, type Limited, type Revision } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { ABSENT, type Handle } from "../../objects/handle.js";
import { Arrivals } from "../../sync/arrivals.js";
import { fetchRevisions } from "../../sync/fetching.js";
import type { EditableView } from "../state/editable-view.js";
import { reshaped, reshapeView } from "../state/reshaping.js";
import { ConflictFinder } from "./conflict-finder.js";

/**
 * Reads every object that a view has loaded as it is at some point, and then installs the result in one step. The cost
 * depends on the number of loaded objects, and not on the distance between the points.
 */
export class Reload {
  private constructor(
    private readonly view: EditableView,
    private readonly held: readonly Handle[],
    private readonly changes: ReadonlyMap<Handle, Change>,
    private readonly revisions: ReadonlyMap<string, Revision & Limited>,
  ) {}

  static async fetch(view: EditableView, point: pb.Point, moves: boolean, signal?: AbortSignal): Promise<Reload> {
    const { session } = view;
    const metamodel = moves ? session.packages.at(point, session.branches) : view.metamodel;
    const held = view.objects.all.filter(({ base, draft, instance }) => base !== undefined || (instance && !draft));
    const revisions = new Map<string, Revision & Limited>();
    const fetch = async (request: Partial<pb.LoadRequest>): Promise<void> => {
      for (const revision of await fetchRevisions(view, request, point, signal, { metamodel }))
        revisions.set(revision.id, revision);
    };
    await fetch({ ids: held.map(({ id }) => id) });
    const changes = new Map<Handle, Change>();
    for (const handle of held) {
      const { id, loaded, hidden } = handle;
      const base = handle.base && reshaped(handle.base, metamodel);
      const revision = revisions.get(id);
      if (!base || !revision || revision.access === "NONE") continue;
      if (!loaded || hidden || base.class !== revision.class) changes.set(handle, creationOf(revision));
      else changes.set(handle, { ...revision, kind: "update", deltas: diffStates(base, revision) });
    }
    await fetch({ ids: new Arrivals(changes, () => undefined).subtrees, depth: -1 });
    return new Reload(view, held, changes, revisions);
  }

  apply(): void {
    const { view } = this;
    reshapeView(view, view.timeline.point);
    const finder = new ConflictFinder(view, { user: "", position: view.timeline.position });
    const seen: [Handle, Delta][] = [];
    for (const handle of this.held) {
      const revision = this.revisions.get(handle.id);
      const change = this.changes.get(handle);
      if (handle.hidden && revision?.access === "NONE" && handle.loaded) continue;
      if (!revision) finder.delete(handle, ABSENT);
      else if (revision.access === "NONE" && handle.loaded) finder.hide(handle, revision);
      else if (change?.kind !== "update") {
        handle.base = undefined;
        handle.draft = undefined;
        handle.lists = undefined;
      } else for (const delta of finder.update(handle, revision, change.deltas)) seen.push([handle, delta]);
    }
    view.objects.install([...this.revisions.values()]);
    finder.reviewLinks();
    view.objects.pathsChanged();
    view.watcher?.note(this.held).report();
    view.notify(seen, true);
    finder.announce();
  }
}
