/** Turns objects into elements. */
import {
  notesOf,
  singleOf,
  valuesOf,
  XMI_ID,
  type Entry,
  type Feature,
  type Note,
  type State,
  type Value,
} from "@orrery/model";
import { FILE, keyOf } from "../layout/aspects.js";
import { arrange } from "../layout/order.js";
import { isRequiredValue, localNameOf, wrappingOf } from "../mapping/annotations.js";
import type { Scope } from "../syntax/namespaces.js";
import { writtenValues } from "../document/written-values.js";
import { newElement, type Element } from "./element.js";
import { FeatureWriter } from "./features.js";
import { addKeptAttributes, addUnions, markupOf } from "./kept.js";
import { writesAllTypes } from "./references.js";
import { simpleContent } from "./texts.js";
import type { Owner, Writing } from "./writing.js";

export class ObjectWriter {
  private readonly allTypes: boolean;
  private readonly features: FeatureWriter;

  constructor(private readonly file: Writing) {
    this.allTypes = writesAllTypes(file.layout);
    this.features = new FeatureWriter(file, (parent, feature, id, orderName) =>
      this.child(parent, feature, id, orderName),
    );
  }

  root(id: string, orderName: string, scope: Scope, depth: number): Element {
    const { names, layout } = this.file;
    const { element, state, notes } = this.open(id, orderName, scope, depth);
    const own = notes.findLast((note) => note.kind === "element");
    element.name = own ? names.qualify(own, "element", element) : names.ofClass(state.class, "element", element);
    if (own || layout.choice("rootType", "", element.subject) === "yes") {
      names.addType(element, names.ofClass(state.class, "type", element));
    }
    return element;
  }

  /** Returns the single element inside a document root. The document root has no element of its own. */
  documentElement(id: string, { feature, value }: Entry): Element {
    const state = this.file.document.stateOf(id);
    const element = newElement(FILE, "", "", new Map(), -1);
    return this.features.value({ id, state, notes: this.notesOf(state), element }, feature, value, "", 0) as Element;
  }

  private notesOf(state: State): readonly Note[] {
    return this.file.layout.withoutNotes ? [] : notesOf(state);
  }

  private open(id: string, orderName: string, scope: Scope, depth: number): Owner {
    const state = this.file.document.stateOf(id);
    const notes = this.notesOf(state);
    const element = newElement(depth === 0 ? FILE : id, orderName, keyOf(state.class), scope, depth);
    const owner = { id, state, notes, element };
    this.file.names.declare(element, notes);
    if (notes.length > 0) element.before = markupOf(notes, "before", id, this.file.checks);
    element.fill = () => this.fill(owner);
    return owner;
  }

  private child(parent: Element, feature: Feature, id: string, orderName: string): Element {
    const { names, layout, mapping, mapped } = this.file;
    const { element, state, notes } = this.open(id, orderName, parent.scope, parent.depth + 1);
    if (mapped && wrappingOf(feature)) {
      element.name = names.ofClass(state.class, "element", element);
      return element;
    }
    const own = notes.findLast((note) => note.kind === "element");
    const named = own && mapping.globalElement(own);
    let substitute = mapped ? mapping.substituteFor(feature, state.class) : undefined;
    // The object may have moved to a place where its original element name is not allowed.
    if (named && mapping.canSubstitute(named, feature)) substitute = named;
    else if (own?.name === localNameOf(feature, mapped)) substitute = undefined;
    element.name = substitute
      ? names.qualify(
          { namespace: mapping.namespaceOf(substitute), name: localNameOf(substitute, true) },
          "element",
          element,
        )
      : names.ofFeature(feature, "element", element);
    const chosen = layout.choice("childType", keyOf(feature), element.subject);
    if (state.class !== (substitute ?? feature).targetClass || chosen === "yes" || (chosen === "" && this.allTypes)) {
      names.addType(element, names.ofClass(state.class, "type", element));
    }
    return element;
  }

  private fill(owner: Owner): void {
    const { id, state, notes, element } = owner;
    const { names, layout, checks, mapped, mapping } = this.file;
    const xmiId = singleOf(state, XMI_ID) as string | undefined;
    if (xmiId !== undefined) names.addXmi(element, "id", xmiId);
    const content = mapped ? mapping.contentOf(state.class) : undefined;
    element.inline = (content?.mixed ?? content?.simple) !== undefined;
    const written = withDefaults(this.file, owner, writtenValues(state));
    const nesting = layout.has("nested") ? takeNested(this.file, owner, written) : undefined;
    for (const [feature, values] of written) {
      if (nesting?.has(feature))
        element.children.push(...values.map((child) => this.child(element, feature, child as string, feature.name)));
      else if (feature === content?.simple) element.children.push(...simpleContent(this.file, owner, feature, values));
      else if (feature.kind === "entry") this.features.addEntries(owner, feature, values as Entry[]);
      else this.features.addFeature(owner, feature, values);
    }
    this.file.references.pass(id);
    if (!layout.canonical) addUnions(this.file, owner);
    if (notes.length > 0) {
      addKeptAttributes(this.file, owner);
      element.children.push(...markupOf(notes, "inside", id, checks));
    }
    element.children = arrange(
      element.children,
      layout.choice("elements", element.orderKey, id),
      (child) => child.orderName,
    );
  }
}

/**
 * Returns the references whose targets are written inline, and removes those targets from their containment's values.
 */
function takeNested(file: Writing, { id, state }: Owner, written: Map<Feature, Value[]>): Set<Feature> {
  const { layout, mapping, targets } = file;
  const nesting = new Set<Feature>();
  for (const [feature, values] of written) {
    if (values.length === 0 || layout.choice("nested", keyOf(feature), id) !== "yes") continue;
    const holder = mapping.holderFor(state.class, feature);
    const children = holder && written.get(holder);
    if (!children || !values.every((value) => children.includes(value) && targets.nested(holder, value))) continue;
    const others = children.filter((child) => !values.includes(child));
    if (others.length > 0) written.set(holder, others);
    else written.delete(holder);
    nesting.add(feature);
  }
  return nesting;
}

/** Adds the features that some tools write although they are unset, or are the container that nesting implies. */
function withDefaults(file: Writing, { id, state }: Owner, written: Map<Feature, Value[]>): Map<Feature, Value[]> {
  const { layout } = file;
  const hasSchema = layout.isSet("schema");
  if (!hasSchema && !layout.has("default")) return written;
  const all = new Map<Feature, Value[]>();
  state.class.slots.forEach((feature, slot) => {
    const values = written.get(feature);
    if (values) {
      all.set(feature, values);
      return;
    }
    const mayBeWritten = feature.owner && !feature.unsettable && state.values[slot] === undefined;
    const usual = hasSchema && isRequiredValue(feature) ? "value" : "no";
    const how = mayBeWritten ? layout.choice("default", keyOf(feature), id) || usual : "no";
    if (how === "no") return;
    if (feature.container) {
      const container = valuesOf(state, feature);
      if (container) all.set(feature, container);
    } else if (how === "empty" && (feature.many || !feature.dataType)) all.set(feature, []);
    else if (!feature.many) all.set(feature, [feature.defaultValue]);
  });
  return all;
}
