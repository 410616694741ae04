/** Reads XMI and other XML as EMF does. It keeps what is not part of the model, and learns the file's layout. */
import type { FileBuilder } from "../parsed/file-builder.js";
import type { Votes } from "../layout/votes.js";
import { OUTERMOST_SCOPE, XMI_URI } from "../syntax/namespaces.js";
import { ObjectReader } from "./objects.js";
import type { Leaf } from "./parent.js";
import { startReading, type Reading } from "./reading.js";
import type { StartTag } from "../syntax/start-tag.js";
import { readTag, type Tag } from "./tags.js";
import { parseXml, type Span, type XmlHandler } from "./xml-events.js";

/**
 * Reads a file, and returns what it learned about the layout. Choices that depend on the targets of references are
 * added later.
 */
export function readXmi(builder: FileBuilder): Votes {
  const reading = startReading(builder);
  const { observer, names, tags, kept } = reading;
  parseXml(builder.source, new Handler(reading));
  reading.markup.finish();
  reading.values.finish(builder.objects);
  for (const note of names.declarationNotes(tags.declarations)) builder.note(undefined, note);
  builder.allowReferencesTo(kept.ids);
  observer.votes.set("mapped", names.mapped ? "yes" : "");
  return observer.finish();
}

/** Passes each XML event to the reader that is responsible for the current position. */
class Handler implements XmlHandler {
  private readonly objects: ObjectReader;
  private leaf: { readonly content: Leaf; readonly tag: Tag } | undefined;

  constructor(private readonly reading: Reading) {
    this.objects = new ObjectReader(reading);
  }

  entity(name: string, text: string): void {
    this.reading.kept.entities.set(name, text);
  }

  open(start: StartTag, span: Span): boolean {
    const { objects } = this;
    const { builder, markup, names } = this.reading;
    builder.mark = span.end;
    if (this.leaf) builder.refuse(`<${this.leaf.tag.name}> takes text, not the element <${start.name}>.`);
    const parent = objects.parents.at(-1);
    const lead = markup.leadTo(span, parent);
    const tag = readTag(start, parent?.scope ?? OUTERMOST_SCOPE, span.end, (parent?.depth ?? -1) + 1, lead);
    const name = names.split(tag.name, tag.scope);
    let content: Leaf | undefined;
    if (!parent) content = objects.openOutermost(tag, name, span);
    else if (name.namespace === XMI_URI && (name.prefix !== "" || !parent.open))
      content = markup.capture(parent, tag, span);
    else if (parent.open) content = objects.openChild(parent, parent.open, tag, name, span);
    else if (builder.mapping.isForeign(name.namespace)) content = markup.capture(parent, tag, span);
    else objects.openRoot(parent, tag, name);
    this.leaf = content && { content, tag };
    return !content || content.text !== undefined;
  }

  close(span: Span): void {
    const { leaf } = this;
    const { builder, markup } = this.reading;
    const { parents } = this.objects;
    this.leaf = undefined;
    if (leaf) {
      builder.mark = leaf.tag.mark;
      leaf.content.close(builder.source.text.slice(leaf.tag.mark, span.start), span);
    } else this.objects.closeParent(span);
    markup.cursor = span.end;
    // A document root has no element of its own.
    const outer = parents.at(-1);
    if (outer?.open && !outer.tag) {
      builder.close(outer.open);
      parents.pop();
    }
    if (parents.length === 0) markup.startEpilog();
  }

  text(text: string, isCdata: boolean, span: Span): void {
    const parent = this.objects.parents.at(-1);
    if (this.leaf) this.leaf.content.text += text;
    else if (parent) this.reading.markup.text(parent, text, isCdata, span);
  }

  markup(span: Span): void {
    this.reading.markup.markup(this.objects.parents.at(-1), span, this.leaf !== undefined);
  }
}
