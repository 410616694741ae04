import { FOLDER_CLASS, isOneWay, linksOf, NODE_CLASS } from "@orrery/model";
import { ConflictEdit, PLACEMENT } from "../../objects/conflict-edit.js";
import { Edit } from "../../objects/edit.js";
import type { Handle } from "../../objects/handle.js";
import { subtreeOf } from "../../objects/subtrees.js";
import { complete } from "../../sync/loading.js";
import type { EditableView } from "../state/editable-view.js";

export async function deleteWithReferences(view: EditableView, root: Handle, signal?: AbortSignal): Promise<void> {
  view.requireWritable();
  const contents = root.class === FOLDER_CLASS ? await loadBelowFolder(view, root, signal) : [];
  await dropReferencesTo(view, [root], signal);
  for (const place of PLACEMENT) new Edit().set(root, place, undefined);
  // Until here, this array may have been all that kept the loaded objects in memory.
  contents.length = 0;
}

/** A folder does not list its nodes, so `complete` cannot tell what is missing below it. */
function loadBelowFolder(view: EditableView, folder: Handle, signal?: AbortSignal): Promise<Handle[]> {
  // The store does not know which nodes the transaction has moved into the folder.
  const nodes = [...subtreeOf(folder)].filter((handle) => handle.base && handle.class?.isA(NODE_CLASS));
  return view.timeline.load(() => ({ ids: nodes.map(({ id }) => id), folderDepth: -1, depth: -1 }), signal);
}

/** Whether the object's removal is in conflict, so that it may yet come back. */
export function isRemovalDisputed({ conflicts = [] }: Handle): boolean {
  return conflicts.some(({ kind }) => kind === "removed");
}

/**
 * Removes the links from the rest of the repository to some subtrees. A removed container keeps its contents. The links
 * to an inner object whose removal is disputed, and to its contents, stay until that conflict is resolved.
 */
export async function dropReferencesTo(
  view: EditableView,
  roots: readonly Handle[],
  signal?: AbortSignal,
): Promise<void> {
  await complete(view, roots, Infinity, signal);
  const doomed = new Set<Handle>();
  for (const root of roots) {
    root.read();
    for (const handle of subtreeOf(root)) if (handle.lineage().has(root)) doomed.add(handle);
  }
  const disputed = [...doomed].filter((handle) => isRemovalDisputed(handle) && !roots.includes(handle));
  const spared = new Set(disputed.flatMap((handle) => [...subtreeOf(handle)]));
  // During a conflict, the targets of the committed state's links may still hold their ends.
  const states = [...doomed].flatMap(({ base, draft }) => [base ?? [], draft ?? []].flat());
  const partners = states
    .flatMap(linksOf<Handle>)
    .flatMap((x) => (isOneWay(x) || doomed.has(x.target) ? [] : x.target));
  const ids = partners.flatMap(({ id, loaded }) => (loaded ? [] : id));
  const referrersOf = [...doomed].flatMap(({ id, base }) => (base ? id : []));
  const loaded = await view.timeline.load(() => ({ ids, referrersOf }), signal);
  view.requireWritable();
  const edit = new ConflictEdit();
  for (const source of new Set([...loaded, ...partners, ...view.objects.touched])) {
    if (doomed.has(source) || !source.loaded || source.hidden) continue;
    for (const link of linksOf<Handle>(source.read())) {
      if (
        doomed.has(link.target) &&
        !spared.has(link.target) &&
        !(link.reference.containment && link.target.parent === source && !source.attached)
      ) {
        edit.disconnect(source, link);
      }
    }
  }
  edit.publish();
}
