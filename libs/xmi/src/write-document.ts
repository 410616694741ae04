import type { Metamodel } from "@orrery/model";
import type { Document } from "./document.js";
import { writeJson } from "./json/write-json.js";
import { Targets } from "./targets.js";
import { writeXmi } from "./write-xmi.js";

export type FileFormat = "xmi" | "json";

/**
 * The text depends on the model alone, never on object ids. `documentOf` gives the document that holds an object which
 * this one refers to.
 */
export function writeDocument(
  document: Document,
  documentOf: (id: string) => Document,
  metamodel: Metamodel,
  format: FileFormat = "xmi",
): string {
  return (format === "json" ? writeJson : writeXmi)(document, new Targets(document, documentOf), metamodel);
}
