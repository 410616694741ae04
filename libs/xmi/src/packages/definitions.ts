import { parseDocument, type Document, type EcoreFile } from "../ecore/parse-document.js";

/** A file that may define packages. It is parsed only when one of them is needed. */
export class Definitions {
  readonly path: string;
  private uris: Set<string> | undefined;
  private parsed: Document | undefined;

  constructor(readonly file: EcoreFile) {
    this.path = (file.path ?? file.name).replaceAll("\\", "/");
  }

  /** Every `nsURI` in the text. This includes all namespaces that the file defines, and perhaps more. */
  get nsUris(): ReadonlySet<string> {
    this.uris ??= new Set(
      Array.from(this.file.text.matchAll(/nsURI(?:\s*=\s*(?:"([^"]*)"|'([^']*)')|>([^<]*)<\/)/g), ([, a, b, c]) =>
        (a ?? b ?? c ?? "").replaceAll("&amp;", "&"),
      ),
    );
    return this.uris;
  }

  get document(): Document {
    this.parsed ??= parseDocument(this.file);
    return this.parsed;
  }
}
