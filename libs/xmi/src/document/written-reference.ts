import { ExternalReference, type Feature } from "@orrery/model";

/**
 * How a reference is written. In an attribute, a target within the file is a bare `id` or has a `hash` before it. In an
 * element, the target is in an `href`, in an `idref`, or in the `text`.
 */
export type LinkForm = "id" | "hash" | "href" | "idref" | "text";

/** A reference as its file gives it. It is a placeholder for its target until all files have been read. */
export class WrittenReference extends ExternalReference {
  /** The id of the target. If it is undefined after linking, the reference stays a URI. */
  target: string | undefined;
  /** The path of the resource that holds the target. */
  targetPath = "";
  form: LinkForm = "href";
  /** Whether a bare reference may name something that is not an object. If it does, it stays a URI. */
  optional = false;

  constructor(
    uri: string,
    className: string,
    public source: string,
    readonly feature: Feature,
    /** The reference's position in the file, for `FileText.startOf`. */
    readonly mark: number,
    /** Whether it is written as a bare id or path, which must resolve. A link need not resolve. */
    readonly bare: boolean,
    readonly attribute?: string,
  ) {
    super(uri, className);
  }
}
