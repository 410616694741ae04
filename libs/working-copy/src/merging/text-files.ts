import { LargeObject } from "@orrery/client";
import { excerptsOf, labelOf, mergeTexts, TEXT_CONTENT, TEXT_FILE_CLASS, type Revision } from "@orrery/model";
import type { FileConflict } from "../storage/state.js";
import type { Difference } from "../tree/differences.js";
import type { Overlay } from "../tree/layer.js";
import { contentOf } from "../tree/render.js";
import type { Scope } from "../tree/scope.js";
import type { TreeStore } from "../tree/tree-store.js";
import { keyOf, pathIn, type Choose, type MergeInput } from "./merge-input.js";

const MOST_STRETCHES_SHOWN = 3;
const VERSIONS = ["base", "mine", "theirs"] as const;

/** Gives each text file that both sides changed its merged content, so that the merge of objects finds no conflict. */
export async function mergeTextFiles(
  store: TreeStore,
  scope: Scope,
  input: MergeInput,
  own: readonly Difference[],
  choose: Choose,
): Promise<{ mine: Overlay; theirs: Overlay; conflicts: FileConflict[] }> {
  const merged = { mine: new Map<string, Revision>(), theirs: new Map<string, Revision>() };
  const conflicts: FileConflict[] = [];
  for (const { id, before, after } of own) {
    const other = input.theirs.get(id);
    if (before?.class !== TEXT_FILE_CLASS || !after || !other) continue;
    const versions = [before, after, other];
    if (new Set(versions.map((node) => contentOf(node)?.id)).size < versions.length) continue;
    const [base = "", mine = "", theirs = ""] = versions.map((node) => store.readContent(node).toString());
    const subject = { object: id, feature: TEXT_CONTENT.name };
    const result = mergeTexts(base, mine, theirs, choose(keyOf(subject)) === "mine" ? "mine" : "theirs");
    const content = LargeObject.fromText(result.text);
    await store.putContent(content);
    merged.mine.set(id, withContent(after, content));
    merged.theirs.set(id, withContent(other, content));
    if (result.conflicts.length === 0) continue;
    const stretches = result.conflicts
      .slice(0, MOST_STRETCHES_SHOWN)
      .map((stretch) => excerptsOf(VERSIONS.map((side) => stretch[side])));
    const shown = (side: (typeof VERSIONS)[number]): string =>
      stretches.map((excerpts) => JSON.stringify(excerpts[VERSIONS.indexOf(side)])).join(", ");
    const label = labelOf(id, after);
    const lines = `${result.conflicts.length > 1 ? "lines" : "line"} ${result.conflicts.map(({ line }) => line).join(", ")}`;
    conflicts.push({
      ...subject,
      path: pathIn(scope, input, id),
      label,
      base: shown("base"),
      mine: shown("mine"),
      theirs: shown("theirs"),
      message: `${label}: ${lines} ${shown("base")} → ${shown("mine")} in your files, → ${shown("theirs")} in the repository`,
    });
  }
  return { ...merged, conflicts };
}

function withContent(node: Revision, content: LargeObject): Revision {
  return { ...node, values: node.values.with(node.class.slotOf(TEXT_CONTENT), content) };
}
