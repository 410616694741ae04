/** Reads what is between the elements of a model: white space, comments, text, and elements that are kept as text. */
import type { FileBuilder } from "../parsed/file-builder.js";
import { keyOf, MARKUP } from "../layout/aspects.js";
import type { LayoutObserver } from "../layout/observer.js";
import { OUTERMOST } from "../layout/votes.js";
import { OUTERMOST_SCOPE } from "../syntax/namespaces.js";
import type { KeptContent } from "./kept-content.js";
import type { Leaf, Parent } from "./parent.js";
import type { Tag } from "./tags.js";
import type { Span } from "./xml-events.js";

export class MarkupReader {
  /** The offset of the end of the last tag or markup. */
  cursor: number;
  private readonly source: string;
  private place: "prolog" | "epilog" = "prolog";
  /** The number of comments and similar items so far in the prolog or the epilog. */
  private outside = 0;

  constructor(
    private readonly builder: FileBuilder,
    private readonly kept: KeptContent,
    private readonly observer: LayoutObserver,
  ) {
    this.source = builder.source.text;
    const declaration = /^<\?xml\s.*?\?>/s.exec(this.source)?.[0] ?? "";
    observer.votes.set("declaration", declaration);
    this.cursor = declaration.length;
  }

  startEpilog(): void {
    this.place = "epilog";
    this.outside = 0;
  }

  finish(): void {
    this.observer.space(
      "lead",
      this.observer.votes.childSubject(OUTERMOST, "end", 0),
      0,
      this.source.slice(this.cursor),
    );
  }

  /**
   * Reads text in an object's element. If the element should have only child elements, `leadTo` picks up the text
   * instead.
   */
  text(parent: Parent, text: string, isCdata: boolean, span: Span): void {
    const { open, content } = parent;
    if (content?.simple) parent.text += text;
    else if (open && content?.mixed) {
      const { mixed, text: carrier } = content;
      parent.add(mixed);
      if (!isCdata) this.observer.text(parent.subject, this.source.slice(span.start, span.end));
      if (!carrier || parent.hasText || text.trim() === "") {
        return this.builder.putContent(open, mixed, isCdata ? "cDATA" : "text", text);
      }
      parent.hasText = true;
      this.builder.putText(open, carrier, text);
      this.observer.votes.cast("cdata", keyOf(carrier), isCdata ? "yes" : "", parent.subject);
    }
  }

  /**
   * Reads a comment, a processing instruction or the document type. `inValue` says that it is inside the text of a
   * value.
   */
  markup(parent: Parent | undefined, span: Span, inValue: boolean): void {
    const text = this.source.slice(span.start, span.end);
    if (inValue && parent) return this.keep(parent, { text, lead: undefined });
    const lead = this.leadTo(span, parent);
    if (!parent) {
      this.kept.markup(undefined, this.place, text, OUTERMOST_SCOPE);
      this.observer.space(
        "lead",
        this.observer.votes.childSubject(OUTERMOST, this.place, this.outside++),
        0,
        lead ?? "",
      );
    } else if (parent.open && parent.content?.mixed) {
      const isComment = text.startsWith("<!--");
      const inner = this.kept.xml(undefined, text, parent.scope).slice(isComment ? 4 : 2, isComment ? -3 : -2);
      parent.add(parent.content.mixed);
      this.builder.putContent(
        parent.open,
        parent.content.mixed,
        isComment ? "comment" : "processingInstruction",
        inner,
      );
    } else if (lead !== undefined && /[\r\n]/.test(lead)) parent.remarks.push({ text, lead });
    // A comment that does not start a line belongs to what precedes it.
    else this.keep(parent, { text, lead });
  }

  /**
   * Returns the white space before a span. Any other text in an element that should have only child elements is kept as
   * markup.
   */
  leadTo({ start, end }: Span, parent: Parent | undefined): string | undefined {
    const gap = this.source.slice(this.cursor, start);
    this.cursor = end;
    if (parent?.content) return undefined;
    if (!parent || !/[^ \t\r\n]/.test(gap)) return gap;
    const first = gap.search(/[^ \t\r\n]/);
    let last = gap.length;
    while (" \t\r\n".includes(gap.charAt(last - 1))) last--;
    this.keep(parent, { text: gap.slice(first, last), lead: gap.slice(0, first) });
    return gap.slice(last);
  }

  /** Keeps markup as a note on the element that contains it. */
  keep(parent: Parent, markup?: { readonly text: string; readonly lead: string | undefined }): void {
    const { observer } = this;
    if (parent.remarks.length === 0 && !markup) return;
    for (const { text, lead } of [...parent.remarks.splice(0), ...(markup ? [markup] : [])]) {
      const subject = observer.votes.childSubject(parent.owner, MARKUP, (parent.outer ?? parent).add());
      this.kept.markup(parent.open, "inside", text, parent.scope);
      if (lead !== undefined) observer.space("lead", subject, parent.depth + 1, lead);
    }
  }

  /** Captures an element as text. It becomes an entry of a feature map if there is one, and markup otherwise. */
  capture(parent: Parent, { lead, depth }: Tag, { start }: Span, map = parent.content?.mixed): Leaf {
    const close = (_inner: string, { end }: Span): void => {
      const text = this.source.slice(start, end);
      if (!map || !parent.open) return this.keep(parent, { text, lead });
      this.keep(parent);
      const subject = this.observer.votes.childSubject(parent.owner, map.name, parent.add(map));
      if (lead !== undefined) this.observer.space("lead", subject, depth, lead);
      this.builder.putContent(parent.open, map, "element", this.kept.xml(parent.open, text, parent.scope));
    };
    return { text: undefined, close };
  }
}
