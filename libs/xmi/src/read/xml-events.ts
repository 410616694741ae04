/** Parses XML, and reports the offsets of everything that it finds. */
import { SaxesParser } from "saxes";
import type { FileText } from "../errors/file-text.js";
import { scanStartTag, type StartTag } from "../syntax/start-tag.js";

/** A range of offsets. `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface XmlHandler {
  /** Called for a start tag. Returning false skips the element's content, so the next call is its `close`. */
  open(tag: StartTag, span: Span): boolean;
  /** Called for an end tag. For a self-closing element, the span is empty. */
  close(span: Span): void;
  /** Called for text, with references expanded and line ends normalized. */
  text(text: string, isCdata: boolean, span: Span): void;
  /** Called for a comment, a processing instruction or the document type. */
  markup(span: Span): void;
  entity(name: string, text: string): void;
}

export function parseXml(source: FileText, handler: XmlHandler): void {
  const { text } = source;
  // The reader resolves namespaces itself. The parser would take time in proportion to the depth for each element.
  const parser = new SaxesParser({ xmlns: false, position: false });
  /** The offset of the end of the last item that was reported. */
  let cursor = 0;
  /** The number of open elements in the subtree that is being skipped, including its root. */
  let skipped = 0;
  const spanTo = (start: number, end: number): Span => {
    cursor = end;
    return { start, end };
  };
  const markupTo = (ending: string): void => {
    if (skipped > 0) return;
    const start = text.indexOf("<", cursor);
    handler.markup(spanTo(start, text.indexOf(ending, start + ending.length) + ending.length));
  };

  parser.on("error", ({ message }) => {
    const cause = `the XML is malformed or cut off: ${message}`;
    throw source.fault(Math.max(0, Math.min(parser.position, text.length) - 1), cause);
  });
  parser.on("xmldecl", () => spanTo(0, parser.position));
  parser.on("doctype", (doctype) => {
    // Only entities of plain text are accepted, so an entity can neither fetch anything nor grow by naming others.
    for (const [, name = "", , value = ""] of doctype.matchAll(
      /<!ENTITY\s+([^\s%]+)\s+(["'])([^&<]{0,1000}?)\2\s*>/g,
    )) {
      parser.ENTITIES[name] = value;
      handler.entity(name, value);
    }
    handler.markup(spanTo(text.indexOf("<", cursor), parser.position));
  });
  parser.on("comment", () => markupTo("-->"));
  parser.on("processinginstruction", () => markupTo("?>"));
  parser.on("opentag", ({ name, attributes }) => {
    if (skipped > 0) {
      skipped++;
      return;
    }
    const span = spanTo(text.indexOf("<", cursor), parser.position);
    if (!handler.open(scanStartTag(text, span.start, span.end, name, attributes), span)) skipped = 1;
  });
  parser.on("closetag", ({ isSelfClosing }) => {
    if (skipped > 0) skipped--;
    if (skipped > 0) return;
    const end = parser.position;
    handler.close(spanTo(isSelfClosing ? end : text.lastIndexOf("<", end - 1), end));
  });
  parser.on("text", (content) => {
    if (skipped > 0) return;
    const end = text.indexOf("<", cursor);
    handler.text(content, false, spanTo(cursor, end < 0 ? text.length : end));
  });
  parser.on("cdata", (content) => {
    if (skipped === 0) handler.text(content, true, spanTo(cursor, parser.position));
  });
  parser.write(text).close();
}
