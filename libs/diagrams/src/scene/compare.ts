import { allParts, type Edge, type Scene, type Shape } from "./scene.js";

export type Mark = "added" | "removed" | "changed" | "moved";

export interface Comparison {
  /** The parts that differ, by id. */
  readonly marks: ReadonlyMap<string, { readonly mark: Mark; readonly part: Shape | Edge }>;
}

/** Pairs the parts of two scenes by id. A part that has both changed and moved counts as changed. */
export function compareScenes(before: Scene, after: Scene): Comparison {
  const earlier = new Map(allParts(before).map((part) => [part.id, part]));
  const marks = new Map<string, { mark: Mark; part: Shape | Edge }>();
  for (const part of allParts(after)) {
    const mark = markOf(earlier.get(part.id), part);
    if (mark) marks.set(part.id, { mark, part });
    earlier.delete(part.id);
  }
  for (const part of earlier.values()) marks.set(part.id, { mark: "removed", part });
  return { marks };
}

function markOf(before: Shape | Edge | undefined, after: Shape | Edge): Mark | undefined {
  if (!before) return "added";
  if (before.content !== after.content || lookOf(before) !== lookOf(after)) return "changed";
  return before.placement === after.placement ? undefined : "moved";
}

/** The lines of labels are left out, because resizing a shape wraps them anew. Their text is part of the content. */
function lookOf(part: Shape | Edge): string {
  const own = "box" in part ? [part.figure, part.fill] : [part.sourceArrows, part.targetArrows];
  return JSON.stringify([part.element, part.stroke, part.labels.map(({ font }) => font), own]);
}
