/** Reads the JSON form of a resource, which docs/files.md describes. */
import { asNote, isContentKind, isContentNote, type Class, type Feature } from "@orrery/model";
import type { FileBuilder, OpenObject } from "../parsed/file-builder.js";
import { localName, prefixOf } from "../syntax/namespaces.js";
import { FORMAT_KEY, FORMAT_VERSION, KEPT_KEY } from "./format.js";
import { parseJson, type Json, type JsonObject } from "./json-text.js";

export function readJson(builder: FileBuilder): void {
  new Reader(builder).read(parseJson(builder.source));
}

class Reader {
  private readonly namespaces = new Map<string, string>();
  /** The objects whose features are still to be read. */
  private readonly pending: [OpenObject, JsonObject][] = [];

  constructor(private readonly builder: FileBuilder) {}

  read(json: Json): void {
    const file = this.object(json, "the file");
    const version = file.members.get(FORMAT_KEY);
    if (version?.kind !== "word" || version.text !== FORMAT_VERSION) {
      this.refuse(version ?? file, `a model in JSON needs "${FORMAT_KEY}": ${FORMAT_VERSION}, its format's version.`);
    }
    this.allowOnly(file, [FORMAT_KEY, "namespaces", "contents", KEPT_KEY]);
    this.readNotes(undefined, file);
    const namespaces = file.members.get("namespaces");
    for (const [prefix, uri] of namespaces ? this.object(namespaces, "namespaces").members : []) {
      this.namespaces.set(prefix, this.string(uri, prefix));
    }
    const contents = file.members.get("contents") ?? this.refuse(file, 'the file needs "contents", its roots.');
    for (const item of this.items(contents, "contents")) {
      const root = this.object(item, "a root");
      const type = this.classOf(root) ?? this.refuse(root, 'a root needs "$class".');
      this.pending.push([this.builder.openRoot(type, this.text(root, "$id")), root]);
    }
    for (const [open, object] of this.pending) this.readFeatures(open, object);
  }

  private readNotes(owner: OpenObject | undefined, { members }: JsonObject): void {
    const kept = members.get(KEPT_KEY);
    for (const item of kept ? this.items(kept, KEPT_KEY) : []) {
      const fields = [...this.object(item, `an item of ${KEPT_KEY}`).members].map(([key, json]) => [key, plain(json)]);
      const note = asNote(Object.fromEntries(fields));
      if (!note || !isContentNote(note)) this.refuse(item, `this item of ${KEPT_KEY} is none that an export writes.`);
      this.builder.note(owner, note);
      if (note.kind === "location") this.builder.uris.push(note.uri);
    }
  }

  private readFeatures(open: OpenObject, object: JsonObject): void {
    this.readNotes(open, object);
    for (const [name, json] of object.members) {
      if (name === "$class" || name === "$id" || name === KEPT_KEY) continue;
      this.builder.mark = json.offset;
      const feature = this.builder.featureNamed(open.object.class, name);
      if (!feature) continue;
      const items = feature.many ? this.items(json, name) : [json];
      if (items.length === 0) this.builder.putNothing(open, feature);
      for (const item of items) this.readValue(open, feature, item);
    }
    this.builder.close(open);
  }

  private readValue(owner: OpenObject, feature: Feature, json: Json): void {
    const { builder } = this;
    const { name } = feature;
    builder.mark = json.offset;
    if (feature.kind === "entry") return this.readEntry(owner, feature, this.object(json, `an entry of ${name}`));
    if (json.kind === "null") return builder.putNull(owner, feature);
    if (feature.dataType) {
      if (!("text" in json)) this.refuse(json, `${name} takes a plain value.`);
      builder.putText(owner, feature, json.text);
      return;
    }
    if (json.kind === "string") return builder.putFragment(owner, feature, json.text);
    const object = this.object(json, `a value of ${name}`);
    const uri = this.text(object, "$ref");
    if (uri !== undefined) {
      this.allowOnly(object, ["$ref", "$class"]);
      return builder.putLink(owner, feature, uri, this.classNameOf(object)?.join("#") ?? "");
    }
    if (!feature.containment) this.refuse(json, `${name} is not a containment, so it takes a fragment or a "$ref".`);
    this.pending.push([builder.openChild(owner, feature, this.classOf(object), this.text(object, "$id")), object]);
  }

  private readEntry(owner: OpenObject, map: Feature, entry: JsonObject): void {
    const [first, ...others] = entry.members;
    if (!first || others.length > 0) this.refuse(entry, `an entry of ${map.name} has one feature and its value.`);
    const [name, json] = first;
    const kind = name.slice(1);
    if (name.startsWith("$") && isContentKind(kind))
      return this.builder.putContent(owner, map, kind, this.string(json, name));
    const member = this.builder.featureNamed(owner.object.class, name);
    if (member?.group !== map) this.refuse(entry, `the feature map ${map.name} cannot hold ${name}.`);
    this.readValue(owner, member, json);
  }

  private classOf(object: JsonObject): Class | undefined {
    const name = this.classNameOf(object);
    this.builder.mark = object.offset;
    return name && this.builder.classNamed(...name);
  }

  private classNameOf(object: JsonObject): [nsUri: string, name: string] | undefined {
    const name = this.text(object, "$class");
    if (name === undefined) return undefined;
    const nsUri = this.namespaces.get(prefixOf(name));
    return [
      nsUri ?? this.refuse(object, `"${name}" is in no namespace. Add its prefix to "namespaces".`),
      localName(name),
    ];
  }

  private text({ members }: JsonObject, key: string): string | undefined {
    const json = members.get(key);
    return json && this.string(json, key);
  }

  private string(json: Json, what: string): string {
    return json.kind === "string" ? json.text : this.refuse(json, `${what} must be a string.`);
  }

  private object(json: Json, what: string): JsonObject {
    return json.kind === "object" ? json : this.refuse(json, `${what} must be an object.`);
  }

  private items(json: Json, what: string): Json[] {
    return json.kind === "array" ? json.items : this.refuse(json, `${what} must be an array.`);
  }

  private allowOnly({ members }: JsonObject, keys: readonly string[]): void {
    for (const [key, json] of members) {
      if (!keys.includes(key)) this.refuse(json, `"${key}" has no meaning here. Use only ${keys.join(", ")}.`);
    }
  }

  private refuse({ offset }: Json, cause: string): never {
    throw this.builder.source.fault(offset, cause);
  }
}

/** Converts a field of a note to a string, a number or a list of strings. */
function plain(json: Json): unknown {
  if (json.kind === "array") return json.items.map((item) => (item.kind === "string" ? item.text : undefined));
  if (json.kind === "word") return Number(json.text);
  return json.kind === "string" ? json.text : undefined;
}
