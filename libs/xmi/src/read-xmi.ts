/** Reads XMI as EMF does with its default options. */
import type { Class, Feature } from "@orrery/model";
import { SaxesParser } from "saxes";
import type { FileBuilder, OpenObject } from "./file-builder.js";
import {
  innerScope,
  isDeclaration,
  localName,
  OUTERMOST_SCOPE,
  prefixOf,
  XMI_URI,
  XSI_URI,
  type Scope,
} from "./namespaces.js";

interface Tag {
  readonly name: string;
  readonly attributes: Record<string, string>;
  readonly scope: Scope;
  /** What its XMI and XML Schema attributes say. */
  type?: string;
  id?: string;
  idref?: string;
  nil?: boolean;
}

type Frame =
  | { readonly kind: "object"; readonly scope: Scope; readonly open: OpenObject }
  | {
      readonly kind: "value";
      readonly owner: OpenObject;
      readonly feature: Feature;
      readonly mark: number;
      text: string;
    }
  | { readonly kind: "roots"; readonly scope: Scope }
  | { readonly kind: "ignored" };

const IGNORED: Frame = { kind: "ignored" };

export function readXmi(builder: FileBuilder): void {
  new Reader(builder).read();
}

class Reader {
  // Namespaces are resolved here: the parser's own way takes time in proportion to the depth, for each element.
  private readonly parser = new SaxesParser({ xmlns: false, position: false });
  private readonly frames: Frame[] = [];

  constructor(private readonly builder: FileBuilder) {}

  read(): void {
    const { parser } = this;
    const { source } = this.builder;
    const collect = (text: string): void => {
      const frame = this.frames.at(-1);
      if (frame?.kind === "value") frame.text += text;
    };
    parser.on("error", ({ message }) => {
      const cause = `the XML is malformed or cut off: ${message}`;
      throw source.fault(Math.max(0, Math.min(parser.position, source.text.length) - 1), cause);
    });
    parser.on("doctype", (doctype) => {
      // Plain text only: an entity can neither fetch anything nor grow by naming others.
      for (const [, name, , text] of doctype.matchAll(/<!ENTITY\s+([^\s%]+)\s+(["'])([^&<]{0,1000}?)\2\s*>/g)) {
        parser.ENTITIES[name as string] = text as string;
      }
    });
    parser.on("opentag", ({ name, attributes }) => {
      this.builder.mark = parser.position;
      this.frames.push(this.open(name, attributes));
    });
    parser.on("closetag", () => this.close(this.frames.pop() as Frame));
    parser.on("text", collect);
    parser.on("cdata", collect);
    parser.write(source.text).close();
  }

  private open(name: string, attributes: Record<string, string>): Frame {
    const parent = this.frames.at(-1);
    if (parent?.kind === "ignored") return IGNORED;
    if (parent?.kind === "value") this.builder.refuse(`${parent.feature.name} takes text, not the element <${name}>.`);
    const scope = innerScope(parent?.scope ?? OUTERMOST_SCOPE, attributes);
    const isFeature = parent?.kind === "object" && !name.includes(":");
    if (!isFeature && scope.get(prefixOf(name)) === XMI_URI) {
      if (parent) return IGNORED;
      if (localName(name) === "XMI") return { kind: "roots", scope };
    }
    const tag = readTag(name, attributes, scope);
    if (parent?.kind === "object") return this.openFeature(parent.open, tag);
    return this.readAttributes(this.builder.openRoot(this.classNamed(tag.type ?? name, scope), tag.id), tag);
  }

  private openFeature(owner: OpenObject, tag: Tag): Frame {
    const { builder } = this;
    const feature = this.featureNamed(owner.object.class, tag.name);
    if (!feature) return IGNORED;
    const { href } = tag.attributes;
    if (tag.nil) builder.putNull(owner, feature);
    else if (feature.dataType) return { kind: "value", owner, feature, mark: builder.mark, text: "" };
    else if (tag.idref !== undefined) builder.putFragment(owner, feature, tag.idref);
    else if (href !== undefined) builder.putLink(owner, feature, href, this.qualified(tag.type, tag.scope));
    else {
      if (!feature.containment) builder.refuse(`${feature.name} is not a containment, so its element needs an href.`);
      const type = tag.type === undefined ? undefined : this.classNamed(tag.type, tag.scope);
      return this.readAttributes(builder.openChild(owner, feature, type, tag.id), tag);
    }
    return IGNORED;
  }

  private readAttributes(open: OpenObject, { attributes, scope }: Tag): Frame {
    for (const name in attributes) {
      if (isDeclaration(name) || isMarkup(name, scope)) continue;
      this.builder.attribute = name;
      const feature = this.featureNamed(open.object.class, name);
      if (feature) this.readAttribute(open, feature, attributes[name] as string, scope);
    }
    this.builder.attribute = undefined;
    return { kind: "object", scope, open };
  }

  private readAttribute(owner: OpenObject, feature: Feature, text: string, scope: Scope): void {
    const { builder } = this;
    if (feature.dataType && !feature.many) return builder.putText(owner, feature, text);
    const words = text.match(/[^ \t\r\n]+/g) ?? [];
    if (words.length === 0) builder.putNothing(owner, feature);
    let type: string | undefined;
    for (const word of words) {
      const hash = word.indexOf("#");
      if (feature.dataType) builder.putText(owner, feature, word);
      else if (hash < 0 && word.includes(":") && scope.has(prefixOf(word))) {
        type = word;
        continue;
      } else if (hash > 0) builder.putLink(owner, feature, word, this.qualified(type, scope));
      else builder.putFragment(owner, feature, word.slice(hash + 1));
      type = undefined;
    }
  }

  private close(frame: Frame): void {
    if (frame.kind === "object") this.builder.close(frame.open);
    if (frame.kind !== "value") return;
    this.builder.mark = frame.mark;
    this.builder.putText(frame.owner, frame.feature, frame.text);
  }

  private featureNamed(type: Class, name: string): Feature | undefined {
    const feature = this.builder.featureNamed(type, localName(name));
    if (feature?.kind !== "entry") return feature;
    this.builder.refuse(`${name} is a feature map. Write each entry under its own feature's name.`);
  }

  private namespaceOf(name: string, scope: Scope): string {
    const nsUri = scope.get(prefixOf(name));
    return nsUri ?? this.builder.refuse(`"${name}" is in no namespace. Declare its package with xmlns.`);
  }

  private qualified(name: string | undefined, scope: Scope): string {
    return name === undefined ? "" : `${this.namespaceOf(name, scope)}#${localName(name)}`;
  }

  private classNamed(name: string, scope: Scope): Class {
    return this.builder.classNamed(this.namespaceOf(name, scope), localName(name));
  }
}

function isMarkup(attribute: string, scope: Scope): boolean {
  const uri = attribute.includes(":") ? scope.get(prefixOf(attribute)) : undefined;
  return uri === XMI_URI || uri === XSI_URI;
}

function readTag(name: string, attributes: Record<string, string>, scope: Scope): Tag {
  const tag: Tag = { name, attributes, scope, type: undefined, id: undefined, idref: undefined, nil: false };
  for (const attribute in attributes) {
    if (!isMarkup(attribute, scope)) continue;
    const [local, text] = [localName(attribute), attributes[attribute]];
    if (local === "nil") tag.nil = text === "true" || text === "1";
    else if (local === "type" || local === "id" || local === "idref") tag[local] = text;
  }
  return tag;
}
