/** Writes the JSON form of a resource, one value to a line. */
import {
  contentKindOf,
  Entry,
  formatValue,
  isContentNote,
  notesOf,
  singleOf,
  XMI_ID,
  type DataType,
  type Feature,
  type Metamodel,
  type Note,
  type State,
  type Value,
} from "@orrery/model";
import type { Document } from "../document/document.js";
import { deeper, flatten } from "../syntax/pieces.js";
import { Prefixes } from "../document/prefixes.js";
import type { Targets } from "../document/targets.js";
import { writtenValues } from "../document/written-values.js";
import { FORMAT_KEY, FORMAT_VERSION, KEPT_KEY } from "./format.js";

interface Nested {
  readonly state: State;
  readonly indent: string;
}

type Piece = string | Nested;

const quote = JSON.stringify;

/**
 * Writes a resource as JSON. `notes` are the resource's notes. If they are undefined, the objects' notes are left out
 * too.
 */
export function writeJson(
  document: Document,
  targets: Targets,
  metamodel: Metamodel,
  notes: readonly Note[] | undefined,
): string {
  return new Writer(document, targets, new Prefixes(metamodel), notes).write();
}

class Writer {
  constructor(
    private readonly document: Document,
    private readonly targets: Targets,
    private readonly prefixes: Prefixes,
    private readonly notes: readonly Note[] | undefined,
  ) {}

  write(): string {
    const expand = (nested: Nested): Piece[] => this.object(nested);
    const roots = this.document.roots.map((root) => [{ state: this.document.stateOf(root), indent: "    " }]);
    const contents = flatten(lines("[]", "  ", roots), expand).join("");
    const namespaces = this.prefixes.declared.map(([uri, prefix]) => [`${quote(prefix)}: ${quote(uri)}`]);
    const file = lines("{}", "", [
      [`${quote(FORMAT_KEY)}: ${FORMAT_VERSION}`],
      ['"namespaces": ', ...lines("{}", "  ", namespaces)],
      [`"contents": ${contents}`],
      ...this.kept(this.notes ?? [], "  "),
    ]);
    return `${flatten(file, expand).join("")}\n`;
  }

  private object({ state, indent }: Nested): Piece[] {
    const members: Piece[][] = [[this.classMember(state.class.qualifiedName)]];
    const xmiId = singleOf(state, XMI_ID);
    if (xmiId !== undefined) members.push([`"$id": ${quote(xmiId)}`]);
    const inner = deeper(indent);
    for (const [feature, values] of writtenValues(state)) {
      const items = values.map((value) => this.value(feature, value, feature.many ? deeper(inner) : inner));
      members.push([`${quote(feature.name)}: `, ...(feature.many ? lines("[]", inner, items) : items.flat())]);
    }
    return lines("{}", indent, [...members, ...this.kept(this.notes ? notesOf(state) : [], inner)]);
  }

  /** Returns the member that holds what an XML file had besides the model, if there was anything. */
  private kept(notes: readonly Note[], indent: string): Piece[][] {
    const items = notes.filter(isContentNote).map((note) => [quote(note)]);
    return items.length === 0 ? [] : [[`${quote(KEPT_KEY)}: `, ...lines("[]", indent, items)]];
  }

  private value(feature: Feature, value: Value, indent: string): Piece[] {
    if (value instanceof Entry) {
      const name = contentKindOf(value.feature) ? `$${value.feature.name}` : value.feature.name;
      const member = [`${quote(name)}: `, ...this.value(value.feature, value.value, deeper(indent))];
      return lines("{}", indent, [member]);
    }
    if (value === null) return ["null"];
    if (feature.dataType) return [scalar(feature.dataType, value)];
    const state = this.targets.nested(feature, value);
    if (state) return [{ state, indent }];
    if (this.targets.isLocal(value)) return [quote(this.document.fragmentOf(value))];
    const type = this.targets.classOf(feature, value);
    return [`{ "$ref": ${quote(this.targets.uriOf(value))}${type ? `, ${this.classMember(type)}` : ""} }`];
  }

  private classMember(qualifiedName: string): string {
    return `"$class": ${quote(this.prefixes.shorten(qualifiedName))}`;
  }
}

/** Formats a value. It is written as a JSON number only if every parser reads that number exactly. */
function scalar(type: DataType, value: Value): string {
  const text = formatValue(type, value);
  const isNumber = Number.isFinite(value) && !Object.is(value, -0) && type.kind !== "date" && type.kind !== "enum";
  return isNumber || typeof value === "boolean" ? text : quote(text);
}

function lines(brackets: "{}" | "[]", indent: string, items: readonly (readonly Piece[])[]): Piece[] {
  if (items.length === 0) return [brackets];
  const pieces = items.flatMap((item, index) => [
    `${index > 0 ? "," : brackets.charAt(0)}\n${deeper(indent)}`,
    ...item,
  ]);
  pieces.push(`\n${indent}${brackets.charAt(1)}`);
  return pieces;
}
