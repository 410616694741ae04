import { ExternalReference, type Feature } from "@orrery/model";

/**
 * In an attribute, a target within the file is a bare `id` or has a `hash` before it. In elements, it is in an `href`,
 * an `idref`, or the `text`.
 */
export type LinkForm = "id" | "hash" | "href" | "idref" | "text";

/** A reference as its file gives it. It holds the place of its target until all files have been read. */
export class WrittenReference extends ExternalReference {
  /** Undefined: it stays a URI. */
  target: string | undefined;
  /** Of the resource that holds the target. */
  targetPath = "";
  form: LinkForm = "href";
  /** It is bare, but may mean something that is no object. Then it stays a URI. */
  optional = false;

  constructor(
    uri: string,
    className: string,
    public source: string,
    readonly feature: Feature,
    /** Its place in the file, for `FileText.startOf`. */
    readonly mark: number,
    /** Written as a bare id or path, which must lead somewhere, rather than as a link, which need not. */
    readonly bare: boolean,
    readonly attribute?: string,
  ) {
    super(uri, className);
  }
}
