/** Produces the text of single values and links, and the text content of an element. */
import {
  dialectEntryOf,
  formatValue,
  parseValue,
  XML_CONTENT_URI,
  type ContentKind,
  type DataType,
  type Feature,
  type Value,
} from "@orrery/model";
import { keyOf, childSubjectOf } from "../layout/aspects.js";
import type { LinkForm } from "../document/written-reference.js";
import { isValueOf, spell, spellingAspectOf, withoutPadding } from "../layout/spellings.js";
import { addAttribute, newElement, type Element, type Text } from "./element.js";
import type { Owner, Writing } from "./writing.js";

export function textOf(file: Writing, { id, notes }: Owner, feature: Feature, value: Value): string {
  const { layout, references } = file;
  const type = feature.dataType as DataType;
  if (type.kind === "string")
    return dialectEntryOf(feature)?.uri ? references.follow(value as string) : (value as string);
  for (const note of notes) {
    if (note.kind === "spelling" && note.feature === feature.name && spells(note.text, type, value)) return note.text;
  }
  const aspect = spellingAspectOf(type);
  return spell(type, value, aspect ? layout.choice(aspect, keyOf(feature), id) : "");
}

export function linkText(
  file: Writing,
  { id, element }: Owner,
  feature: Feature,
  value: Value,
  form: LinkForm,
): string {
  const { layout, references, declarations } = file;
  const text = references.textOf(id, value, form);
  const prefix = form === "id" || form === "text" ? layout.choice("qualifier", keyOf(feature), id) : "";
  return prefix !== "" && !/[:#/]/.test(text) && declarations.isDeclared(prefix, element.scope)
    ? `${prefix}:${text}`
    : text;
}

export function simpleContent(file: Writing, owner: Owner, feature: Feature, values: readonly Value[]): Text[] {
  const { subject } = owner.element;
  const words = values.flatMap((value) => {
    if (value === null) return [];
    return feature.dataType ? textOf(file, owner, feature, value) : linkText(file, owner, feature, value, "text");
  });
  const isCdata = file.layout.choice("cdata", keyOf(feature), subject) === "yes";
  const text = words.join(" ");
  return text === "" ? [] : [{ kind: "text", text, isCdata, subject, orderName: "" }];
}

/**
 * Adds text of mixed content, or content that a wildcard matched. Plain XMI has no form for it, so there it is written
 * as a value.
 */
export function addContent(
  file: Writing,
  { id, element }: Owner,
  kind: ContentKind,
  text: string,
  orderName: string,
  index: number,
): void {
  const { checks, names, layout } = file;
  const subject = childSubjectOf(id, orderName, index);
  const isText = kind === "text" || kind === "cDATA";
  if (layout.canonical || (!element.inline && kind !== "element" && kind !== "attribute")) {
    const child = newElement(subject, orderName, "", element.scope, element.depth + 1);
    child.name = names.qualify({ namespace: XML_CONTENT_URI, name: kind }, "element", child);
    element.children.push(withText(child, { text, isCdata: false }));
  } else if (isText) {
    element.children.push({
      kind: "text",
      text,
      isCdata: kind === "cDATA",
      subject: element.subject,
      orderName,
    });
  } else if (kind === "attribute") {
    const [name = "", value = ""] = text.split(/=(.*)/s);
    addAttribute(element, checks.attributeName(name), value);
  } else {
    const xml = { element: text, comment: `<!--${text}-->`, processingInstruction: `<?${text}?>` }[kind];
    element.children.push({ kind: "markup", text: checks.markup(xml, kind !== "element"), subject, orderName });
  }
}

export function withText(element: Element, text: Pick<Text, "text" | "isCdata">): Element {
  element.isValue = true;
  element.inline = true;
  if (text.text !== "") element.children.push({ kind: "text", subject: element.subject, orderName: "", ...text });
  return element;
}

/** Whether a recorded spelling still denotes the value. The feature's type may have changed since it was recorded. */
function spells(written: string, type: DataType, value: Value): boolean {
  const text = withoutPadding(type, written);
  return isValueOf(type, text) && formatValue(type, parseValue(type, text)) === formatValue(type, value);
}
