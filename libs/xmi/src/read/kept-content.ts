/** Keeps what a file has besides its model, as notes on the object or the file that it belongs to. */
import type { MarkupPlace } from "@orrery/model";
import type { FileBuilder, OpenObject } from "../parsed/file-builder.js";
import type { Scope } from "../syntax/namespaces.js";
import type { TagAttribute } from "../syntax/start-tag.js";

const PREFIX = /(?<![\p{L}\d_.-])([\p{L}_][\p{L}\d_.-]*):(?=[\p{L}_])/gu;
const ID = /[\s:]id\s*=\s*(?:"([^"]*)"|'([^']*)')/g;

/** In this class's methods, an undefined owner means the file itself. */
export class KeptContent {
  /**
   * The entities that the file declares. They are expanded in kept text, because that text may move to another file.
   */
  readonly entities = new Map<string, string>();
  /** The ids of the kept elements. A reference to one of these is not an error. */
  readonly ids = new Set<string>();
  private readonly counts = new Map<string, number>();

  constructor(private readonly builder: FileBuilder) {}

  markup(owner: OpenObject | undefined, place: MarkupPlace, written: string, scope: Scope): void {
    const text = this.xml(owner, written, scope);
    const repeat = this.count(owner, `${place} ${text}`);
    this.builder.note(owner, { kind: "markup", text, place, repeat });
  }

  /** Returns the text to store for a piece of XML. */
  xml(owner: OpenObject | undefined, written: string, scope: Scope): string {
    const text = written.replace(/\r\n?/g, "\n");
    if (/^<(!--|\?|!DOCTYPE)/.test(text)) return text;
    for (const [, double, single] of text.matchAll(ID)) this.ids.add(double ?? single ?? "");
    this.keepPrefixes(owner, text, scope);
    return text.replace(/&([^\s&;#]+);/g, (reference, name: string) => this.entities.get(name) ?? reference);
  }

  attribute(owner: OpenObject | undefined, { name, value }: TagAttribute, scope: Scope): void {
    this.builder.note(owner, { kind: "attribute", name, text: value });
    this.keepPrefixes(owner, `${name} ${value}`, scope);
  }

  /** Keeps the extra attributes and content of a link's or value's element. */
  detail(
    owner: OpenObject,
    feature: string,
    key: string,
    others: readonly TagAttribute[],
    inner: string,
    scope: Scope,
  ): void {
    if (others.length === 0 && inner.trim() === "") return;
    const attributes = others.flatMap(({ name, value }) => [name, value]);
    this.keepPrefixes(owner, attributes.join(" "), scope);
    const text = inner.trim() === "" ? "" : this.xml(owner, inner, scope);
    this.builder.note(owner, { kind: "detail", feature, key, attributes, text });
  }

  /**
   * Records the prefixes that a text uses, so that they move with the object. The file keeps its own declarations
   * anyway.
   */
  keepPrefixes(owner: OpenObject | undefined, text: string, scope: Scope): void {
    if (!owner || !text.includes(":")) return;
    for (const prefix of new Set(Array.from(text.matchAll(PREFIX), (match) => match[1] as string))) {
      const uri = scope.get(prefix);
      if (uri === undefined || this.count(owner, `prefix ${prefix}`) > 0) continue;
      this.builder.note(owner, { kind: "prefix", prefix, uri });
    }
  }

  /** Returns how often the owner has already had this item, and counts this occurrence. */
  private count(owner: OpenObject | undefined, what: string): number {
    const key = `${owner?.object.mark} ${what}`;
    const count = this.counts.get(key) ?? 0;
    this.counts.set(key, count + 1);
    return count;
  }
}
