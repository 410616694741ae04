/** Observes a file while it is read, and learns the parts of its layout that depend only on the text. */
import type { StartTag } from "../syntax/start-tag.js";
import { learnEscapes } from "./escapes.js";
import { advance, Columns, Indentation } from "./lines.js";
import { OrderLearner } from "./order.js";
import { OUTERMOST, Votes, type Subject } from "./votes.js";
import { learnWidth, mayWrap, type Gap } from "./wrapping.js";

export class LayoutObserver {
  readonly votes = new Votes();
  readonly attributeOrder = new OrderLearner("attributes");
  readonly elementOrder = new OrderLearner("elements");
  private readonly lineEnd: string;
  private readonly gaps: Gap[] | undefined;
  private readonly indentation: Indentation;

  constructor(text: string) {
    const firstLead = firstLeadIn(text);
    this.lineEnd = /\r\n?|\n/.exec(firstLead ?? "")?.[0] ?? /\r\n?|\n/.exec(text)?.[0] ?? "\n";
    const flat = firstLead !== undefined && !firstLead.includes(this.lineEnd);
    const indent = firstLead?.replace(/^\s*[\r\n]/, "") ?? "  ";
    this.indentation = new Indentation(flat ? "" : this.lineEnd, indent);
    this.gaps = mayWrap(text) ? [] : undefined;
    this.votes.set("lineEnd", this.lineEnd);
    this.votes.set("indent", indent);
    this.votes.set("flat", flat ? "yes" : "");
  }

  /** Records the white space before a tag or before markup. Mixed content has none. */
  space(aspect: "lead" | "tail", subject: Subject, depth: number, text: string): void {
    if (text !== this.indentation.lead(depth)) this.votes.except(aspect, String(depth), text, subject);
  }

  startTag(subject: Subject, depth: number, lead: string, tag: StartTag): void {
    const { votes, gaps } = this;
    const columns = gaps && new Columns(advance(0, lead) + 1 + tag.name.length, subject === OUTERMOST);
    for (const { name, written, gap, quote } of tag.attributes) {
      votes.cast("quote", name, quote, subject);
      learnEscapes(written, "attribute", this.lineEnd, votes, subject);
      if (!columns) continue;
      const continuation = this.indentation.continuation(depth);
      const endsDeclarations = columns.endsDeclarations(name);
      gaps.push({ subject, name, text: gap, column: columns.before(name), continuation, endsDeclarations });
      columns.pass(name, gap, name.length + written.length + 3);
    }
  }

  /** Records the source text between the tags of a value. */
  text(subject: Subject, written: string): void {
    if (!written.includes("<")) learnEscapes(written, "text", this.lineEnd, this.votes, subject);
  }

  finish(): Votes {
    learnWidth(this.gaps ?? [], this.votes);
    this.attributeOrder.learn(this.votes);
    this.elementOrder.learn(this.votes);
    return this.votes;
  }
}

/**
 * Returns the white space before the first child of the outermost element, or undefined if that is empty or starts with
 * text.
 */
function firstLeadIn(text: string): string | undefined {
  const head = text.slice(0, 64 * 1024).replace(/<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)/gs, "<!>");
  const [, lead] = /<[^!](?:[^<>"']|"[^<"]*"|'[^<']*')*(?<!\/)>([ \t\r\n]*)<(?!\/)|<[^!]/.exec(head) ?? [];
  return lead;
}
