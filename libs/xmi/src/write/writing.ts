import type { Note, State } from "@orrery/model";
import type { Document } from "../document/document.js";
import type { Layout } from "../layout/layout.js";
import type { XmlMapping } from "../mapping/xml-mapping.js";
import type { Targets } from "../document/targets.js";
import type { Checks } from "./checks.js";
import type { Declarations } from "./declarations.js";
import type { Element } from "./element.js";
import type { Names } from "./names.js";
import type { References } from "./references.js";

/** The objects that the writer's modules share while they write one file. */
export interface Writing {
  readonly document: Document;
  readonly targets: Targets;
  readonly mapping: XmlMapping;
  readonly layout: Layout;
  /** Whether names and forms follow the ExtendedMetaData annotations. */
  readonly mapped: boolean;
  readonly declarations: Declarations;
  readonly names: Names;
  readonly references: References;
  readonly checks: Checks;
}

/** An object whose features are being written. */
export interface Owner {
  readonly id: string;
  readonly state: State;
  readonly notes: readonly Note[];
  readonly element: Element;
}
