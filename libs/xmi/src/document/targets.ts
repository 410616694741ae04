import { ExternalReference, RESOURCE, singleOf, type Feature, type State, type Value } from "@orrery/model";
import type { Document } from "./document.js";
import { relativeUri } from "../syntax/uri.js";

/** Determines how one file names the targets of its references. */
export class Targets {
  private readonly uris = new Map<Document, string>();

  constructor(
    private readonly document: Document,
    private readonly documentOf: (id: string) => Document,
  ) {
    this.uris.set(document, "");
  }

  /** Returns the child that is written inline for this value, or undefined if the value is written as a reference. */
  nested(feature: Feature, value: Value): State | undefined {
    const state = feature.containment && typeof value === "string" ? this.document.stateOf(value) : undefined;
    return state && singleOf(state, RESOURCE) === undefined ? state : undefined;
  }

  isLocal(value: Value): value is string {
    return typeof value === "string" && this.documentOf(value) === this.document;
  }

  uriOf(value: Value): string {
    if (value instanceof ExternalReference) return value.uri;
    const { document, uri } = this.fileOf(value as string);
    return `${uri}#${document.fragmentOf(value as string)}`;
  }

  /** Returns the document that holds an object, and its relative URI. The URI is empty for this file. */
  fileOf(id: string): { document: Document; uri: string } {
    const document = this.documentOf(id);
    const uri = this.uris.get(document) ?? relativeUri(this.document.path, document.path);
    this.uris.set(document, uri);
    return { document, uri };
  }

  /** Returns the target's class as `NS_URI#Name`, or undefined if it is the feature's own type or is not known. */
  classOf(feature: Feature, value: Value): string | undefined {
    const name =
      value instanceof ExternalReference ? value.className : this.document.stateOf(value as string).class.qualifiedName;
    return name === "" || name === feature.targetClass?.qualifiedName ? undefined : name;
  }
}
