import { changedLinks, labelOf, type Change, type Objects } from "@orrery/model";

/** Returns the ids that a change mentions, starting with that of its own object. */
export function idsIn({ id, deltas }: Change): string[] {
  const links = [...changedLinks(deltas, "insert"), ...changedLinks(deltas, "remove")];
  return [id, ...links.map(({ target }) => target)];
}

/** Returns a label for each object, taken from the first of these states that has the object. */
export async function readLabels(ids: Iterable<string>, states: readonly Objects[]): Promise<Map<string, string>> {
  const labels = new Map<string, string>();
  let missing = [...new Set(ids)];
  for (const state of states) {
    if (missing.length === 0) break;
    for (const [id, revision] of await state.get(missing)) labels.set(id, labelOf(id, revision));
    missing = missing.filter((id) => !labels.has(id));
  }
  return labels;
}
