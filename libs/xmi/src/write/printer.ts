/** Prints an XML tree as text, following a file's layout. */
import { FILE } from "../layout/aspects.js";
import type { Escaper } from "../layout/escapes.js";
import { asWhiteSpace, type Layout } from "../layout/layout.js";
import { advance, Columns, Indentation } from "../layout/lines.js";
import { arrange } from "../layout/order.js";
import { flatten } from "../syntax/pieces.js";
import type { Child, Element, Markup, Text } from "./element.js";

/** An element, with the white space before it. */
interface Placed {
  readonly element: Element;
  readonly lead: string;
}

type Piece = string | Placed;

export class Printer {
  private readonly indentation: Indentation;
  private readonly width: number;

  constructor(
    private readonly layout: Layout,
    private readonly escaper: Escaper,
  ) {
    const unit = asWhiteSpace(layout.setting("indent")) ?? "  ";
    this.indentation = new Indentation(layout.isSet("flat") ? "" : layout.lineEnd, unit);
    this.width = Number(layout.setting("width") || Infinity);
  }

  /**
   * Prints the outermost element. `declare` adds its namespace declarations, and is called after its content has been
   * printed.
   */
  outermost(element: Element, declare: () => void): string {
    element.fill?.();
    const content = flatten(this.content(element), (placed) => this.element(placed)).join("");
    declare();
    const lead = this.lead(FILE, 0);
    return this.markup(element.before, 0) + lead + this.startTag(element, lead) + content;
  }

  markup(items: readonly Markup[], depth: number): string {
    return items.map(({ subject, text }) => this.lead(subject, depth) + this.withLineEnds(text)).join("");
  }

  /** Returns the white space before an element or markup. */
  lead(subject: string, depth: number): string {
    return this.layout.space("lead", depth, subject) ?? this.indentation.lead(depth);
  }

  private element({ element, lead }: Placed): Piece[] {
    element.fill?.();
    const pieces = this.content(element);
    pieces[0] = lead + this.startTag(element, lead) + (pieces[0] as string);
    return pieces;
  }

  /** Returns a start tag, without its closing `>` or `/>`. */
  private startTag({ name, attributes, subject, orderKey, depth }: Element, lead: string): string {
    const { layout, escaper } = this;
    const order = layout.choice("attributes", subject === FILE ? FILE : orderKey, subject);
    const columns = this.width < Infinity && new Columns(advance(0, lead) + 1 + name.length, subject === FILE);
    let tag = `<${name}`;
    for (const attribute of arrange(attributes, order, ({ name }) => name)) {
      const quote = layout.choice("quote", attribute.name, subject) === "'" ? "'" : '"';
      const text = `${attribute.name}=${quote}${escaper.escape(attribute.text, "attribute", subject, quote)}${quote}`;
      const wraps = columns && this.wraps(columns, attribute.name);
      const gap = layout.space("gap", attribute.name, subject) || (wraps ? this.indentation.continuation(depth) : " ");
      if (columns) columns.pass(attribute.name, gap, text.length);
      tag += gap + text;
    }
    return tag;
  }

  private wraps(columns: Columns, name: string): boolean {
    const mayWrap = !columns.endsDeclarations(name) || this.layout.isSet("breakAfterDeclarations");
    return mayWrap && columns.before(name) > this.width;
  }

  /** Returns everything from the end of the start tag onward. The first piece is always text. */
  private content({ name, subject, depth, children, inline, isValue }: Element): Piece[] {
    const { layout } = this;
    const tail = layout.space("tail", depth, subject);
    if (children.length === 0) {
      // EMF writes an empty value with two tags, and anything else with one.
      const form = layout.choice(isValue ? "emptyValue" : "empty", "", subject) || (isValue ? "pair" : "/>");
      return [/^[ \t\r\n]*\/>$/.test(form) ? form : `>${(!isValue && tail) || ""}</${name}>`];
    }
    const pieces: Piece[] = [">"];
    for (const child of children) this.addChild(pieces, child, inline ? undefined : depth + 1);
    pieces.push(`${inline ? "" : (tail ?? this.indentation.lead(depth))}</${name}>`);
    return pieces;
  }

  /** Adds a child's pieces. If `depth` is undefined, the child gets no white space. */
  private addChild(pieces: Piece[], child: Child, depth: number | undefined): void {
    const lead = depth === undefined ? "" : this.lead(child.subject, depth);
    if (child.kind === "markup") pieces.push(lead + this.withLineEnds(child.text));
    else if (child.kind === "text") pieces.push(this.text(child));
    else {
      for (const markup of child.before) this.addChild(pieces, markup, depth);
      pieces.push({ element: child, lead });
    }
  }

  private text({ text, subject, isCdata }: Text): string {
    // A CDATA section can hold neither its own end nor a character that needs a reference.
    // eslint-disable-next-line no-control-regex -- this is about control characters
    const fits = isCdata && !/\]\]>|[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\ufffe\uffff\p{Surrogate}]/u.test(text);
    return fits ? `<![CDATA[${this.withLineEnds(text)}]]>` : this.escaper.escape(text, "text", subject);
  }

  private withLineEnds(text: string): string {
    return this.layout.lineEnd === "\n" ? text : text.replaceAll("\n", this.layout.lineEnd);
  }
}
