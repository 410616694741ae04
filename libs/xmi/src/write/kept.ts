/** Writes what an object or a file has besides its stored features: markup, kept attributes, and a dialect's unions. */
import { containerOf, listOf, type Feature, type MarkupPlace, type Note } from "@orrery/model";
import { keyOf, MARKUP, childSubjectOf } from "../layout/aspects.js";
import { localNameOf } from "../mapping/annotations.js";
import type { Checks } from "./checks.js";
import { addAttribute, type Element, type Markup } from "./element.js";
import type { Owner, Writing } from "./writing.js";

/** Returns the markup that an object or a file has in one place. */
export function markupOf(notes: readonly Note[], place: MarkupPlace, owner: string, checks: Checks): Markup[] {
  const texts = notes.flatMap((note) => (note.kind === "markup" && note.place === place ? note.text : []));
  return texts.map((text, index) => ({
    kind: "markup",
    text: checks.markup(text, place !== "inside"),
    subject: childSubjectOf(owner, place === "inside" ? MARKUP : place, index),
    orderName: MARKUP,
  }));
}

export function addDetail(file: Writing, { notes }: Owner, element: Element, feature: Feature, key: string): void {
  const { checks } = file;
  const detail = notes.findLast((note) => note.kind === "detail" && note.feature === feature.name && note.key === key);
  if (detail?.kind !== "detail") return;
  for (let index = 0; index + 1 < detail.attributes.length; index += 2) {
    addAttribute(
      element,
      checks.attributeName(detail.attributes[index] as string),
      detail.attributes[index + 1] as string,
    );
  }
  if (detail.text === "" || element.isValue) return;
  element.inline = true;
  element.children.push({
    kind: "markup",
    text: checks.markup(detail.text),
    subject: element.subject,
    orderName: MARKUP,
  });
}

/** Adds the attributes that were kept as text. A merge can leave two with the same name, and the later one wins. */
export function addKeptAttributes(file: Writing, { state, notes, element }: Owner): void {
  const { document, checks } = file;
  const kept = new Map(notes.flatMap((note) => (note.kind === "attribute" ? [[note.name, note.text] as const] : [])));
  for (const [name, text] of kept) {
    const feature = state.class.feature(name);
    if (feature?.kind !== "reference" || text === "") {
      addAttribute(element, checks.attributeName(name), text);
      continue;
    }
    // A transient reference is kept as text. It must not name a deleted object, or a container that the object has left.
    const isCurrent = (target: string | undefined): boolean =>
      target !== undefined && (!feature.container || target === containerOf(state));
    const words = wordsOf(text).filter(
      (word) => /^[^#]+[#:]/.test(word) || isCurrent(document.find(word.replace(/^#/, ""))),
    );
    if (words.length > 0) addAttribute(element, checks.attributeName(name), words.join(" "));
  }
}

/** Adds a dialect's unions. A union lists the current members, and those that its file had keep their order. */
export function addUnions(file: Writing, { id, state, notes, element }: Owner): void {
  const { mapping, layout, mapped, targets, document, checks } = file;
  for (const { union, members } of mapping.contentOf(state.class).unions) {
    const name = localNameOf(union, mapped);
    const present = members
      .flatMap((member) => listOf(state, member).toArray())
      .filter((value) => targets.isLocal(value));
    if (present.length === 0 || layout.choice("omitted", keyOf(union), id) === "yes") continue;
    const written = notes.flatMap((note) =>
      note.kind === "attribute" && note.name === name ? wordsOf(note.text) : [],
    );
    const listed = written.flatMap((word) => document.find(word.replace(/^#/, "")) ?? []);
    const ordered = new Set([...listed.filter((member) => isWithin(file, member, id)), ...present]);
    const words = [...ordered].map((member) => document.fragmentOf(member, { renamed: true }));
    addAttribute(element, checks.name(name), words.join(" "));
  }
}

function isWithin(file: Writing, object: string, ancestor: string): boolean {
  const { stateOf } = file.document;
  let at: string | undefined = object;
  while (at !== undefined && at !== ancestor)
    at = file.targets.isLocal(at) ? (containerOf(stateOf(at)) as string | undefined) : undefined;
  return at === ancestor;
}

function wordsOf(text: string): string[] {
  return text.match(/\S+/g) ?? [];
}
