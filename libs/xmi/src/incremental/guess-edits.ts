/**
 * Guesses the edits of a file in which only some attribute values have changed, by parsing nothing but the changed tags.
 * That is several times faster than reading, matching and linking the whole file. The caller must check the guess: it is
 * right if the edited model is written exactly as the file is.
 */
import { dialectEntryOf, Entry, sameSlot, type Feature, type Revision, type State } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { Document } from "../document/document.js";
import { childrenOf, valuesIn, valuesOf } from "../document/feature-values.js";
import type { ProvisionalMetamodel } from "../ecore/provisional-metamodel.js";
import type { ParsedFile } from "../parsed/parsed-file.js";
import { parseFile } from "../read/parse-file.js";
import { matchInPlace, type PlacedEdit } from "./match-in-place.js";
import { changedElements, type OpenElement, type Outline } from "./outline.js";

/** With more changed tags than these, it is as fast to read the whole file. */
const MOST_TAGS = 64;

export interface GuessedEdits {
  readonly revisions: readonly Revision[];
  /** The ids of the objects that may well have been replaced and not edited. See `Matching`. */
  readonly guessed: readonly string[];
}

/** `outline` is of the text that `stored` was written as. It returns undefined if the file has other kinds of change. */
export function guessEdits(
  text: string,
  outline: Outline,
  stored: Document,
  metamodel: ProvisionalMetamodel,
): GuessedEdits | undefined {
  const paths = changedElements(text, outline, MOST_TAGS);
  if (!paths?.length) return undefined;
  const edits: PlacedEdit[] = [];
  for (const path of paths) {
    const edit = editOf(path, stored, metamodel);
    if (!edit) return undefined;
    edits.push(edit);
  }
  const guessed = matchInPlace(stored, edits);
  return guessed && { revisions: edits.map(({ after }) => after), guessed };
}

function editOf(
  path: readonly OpenElement[],
  stored: Document,
  metamodel: ProvisionalMetamodel,
): PlacedEdit | undefined {
  const parsed = parseAlone(path, stored.path, metamodel);
  const isWrapped = /(^|:)XMI$/.test(path[0]?.name ?? "");
  const elements = path.slice(Number(isWrapped));
  if (parsed?.objects.length !== elements.length) return undefined;

  const ids: string[] = [];
  for (const [depth, { index, position }] of elements.entries()) {
    const parent = ids.at(-1);
    const id =
      parent === undefined
        ? stored.roots[position]
        : childAt(stored.stateOf(parent), containmentIn(parsed.objects[depth - 1] as State), index);
    if (id === undefined || stored.stateOf(id)?.class !== parsed.objects[depth]?.class) return undefined;
    ids.push(id);
  }
  const id = ids.pop();
  if (id === undefined) return undefined;
  const after = withAttributesOf(stored.stateOf(id) as Revision, parsed.objects.at(-1) as State);
  return after && { ancestors: ids, after };
}

/** Parses a file that has nothing but these nested elements. The whole file's reading will report any error. */
function parseAlone(
  elements: readonly OpenElement[],
  path: string,
  metamodel: ProvisionalMetamodel,
): ParsedFile | undefined {
  const endTags = elements.map(({ name, startTag }) => (startTag.endsWith("/>") ? "" : `</${name}>`));
  const text = [...elements.map(({ startTag }) => startTag), ...endTags.reverse()].join("");
  let serial = 0;
  try {
    const parsed = parseFile({ name: path, path, text }, metamodel, () => String(serial++));
    return parsed.warnings.length === 0 ? parsed : undefined;
  } catch (thrown) {
    if (thrown instanceof OrreryError) return undefined;
    throw thrown;
  }
}

/** Returns the feature that holds an object's only child. */
function containmentIn(parent: State): Feature | undefined {
  const [child] = childrenOf(parent);
  if (!child) return undefined;
  const item = valuesIn(parent.values[parent.class.slotOf(child.feature)])[child.index];
  return item instanceof Entry ? item.feature : child.feature;
}

function childAt(parent: State, containment: Feature | undefined, index: number): string | undefined {
  const child = containment && valuesOf(parent, containment)[index];
  return typeof child === "string" ? child : undefined;
}

/** Gives an object the single-valued attributes of another. It returns undefined if they are the same. */
function withAttributesOf(object: Revision, read: State): Revision | undefined {
  const changed = object.class.slots.filter((feature, slot) => {
    const isAttribute = feature.owner && feature.dataType && !feature.many && !feature.descriptor.transient;
    return isAttribute && !sameSlot(object.values[slot], read.values[slot]);
  });
  // The resource keeps a note of each file that a value names, and only a whole reading updates those.
  if (changed.length === 0 || changed.some((feature) => dialectEntryOf(feature)?.uri)) return undefined;
  const values = object.class.slots.map((feature, slot) => (changed.includes(feature) ? read : object).values[slot]);
  return { id: object.id, version: object.version, class: object.class, values };
}
