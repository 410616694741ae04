import { FileBuilder } from "../parsed/file-builder.js";
import { FileText } from "../errors/file-text.js";
import { JsonText } from "../json/json-text.js";
import { readJson } from "../json/read-json.js";
import type { ParsedFile } from "../parsed/parsed-file.js";
import type { ProvisionalMetamodel } from "../ecore/provisional-metamodel.js";
import { readXmi } from "./read-xmi.js";

interface FileToParse {
  /** The file's name in messages. */
  readonly name: string;
  readonly path: string;
  readonly text: string;
  /** The encoding and the byte order mark, as `readModelSource` returns them. The default is UTF-8 without a mark. */
  readonly encoding?: string;
  readonly byteOrderMark?: boolean;
  /** The id of the resource that the file replaces. */
  readonly resource?: string;
}

/** Reads XMI or JSON, whichever the text is. */
export function parseFile(
  { name, path, text, encoding = "UTF-8", byteOrderMark = false, resource }: FileToParse,
  metamodel: ProvisionalMetamodel,
  newId: () => string,
): ParsedFile {
  const json = /^\s*\{/.test(text);
  const source = json ? new JsonText(name, text) : new FileText(name, text);
  const builder = new FileBuilder(path, resource ?? newId(), source, metamodel, newId);
  if (json) {
    readJson(builder);
    return builder.finish(undefined);
  }
  const layout = readXmi(builder);
  layout.set("encoding", encoding);
  layout.set("byteOrderMark", byteOrderMark ? "yes" : "");
  return builder.finish(layout);
}
