/** Reads the values and references of features from text, and learns how the file writes them. */
import { containerOf, formatValue, sameValue, type DataType, type Feature, type Value } from "@orrery/model";
import type { FileBuilder, OpenObject } from "../parsed/file-builder.js";
import { keyOf } from "../layout/aspects.js";
import { recipesFor, spellingAspectOf, withoutPadding } from "../layout/spellings.js";
import { add, type Subject, type Votes } from "../layout/votes.js";
import { holdsQName, isRequiredValue, usualForm } from "../mapping/annotations.js";
import type { Form } from "../mapping/xml-mapping.js";
import { localName, prefixOf, type Scope } from "../syntax/namespaces.js";
import type { NewObject } from "../parsed/parsed-file.js";
import type { KeptContent } from "./kept-content.js";
import type { Names } from "./names.js";

export class ValueReader {
  /**
   * The target namespace of a document that follows a schema. A qualified name in that namespace is an id in this file.
   */
  targetNamespace: string | undefined;
  /** The objects that write a feature although it is unset. */
  private readonly defaults = new Map<Feature, Subject[]>();

  constructor(
    private readonly builder: FileBuilder,
    private readonly names: Names,
    private readonly kept: KeptContent,
    private readonly votes: Votes,
  ) {}

  /** Reads an XML attribute's value. `subject` is the element that has the attribute. */
  attribute(owner: OpenObject, feature: Feature, text: string, scope: Scope, subject: Subject): void {
    this.container(owner, feature);
    if (feature.dataType) this.form(owner, feature, "attribute");
    if (feature.dataType && !feature.many) {
      this.value(owner, feature, text, scope);
      return;
    }
    const words = text.match(/[^ \t\r\n]+/g) ?? [];
    if (words.length === 0) {
      this.builder.putNothing(owner, feature);
      this.unset(owner, feature, "empty");
    } else if (feature.dataType) for (const word of words) this.value(owner, feature, word, scope);
    else this.references(owner, feature, words, scope, subject);
  }

  /** Reads an element's text. Returns the key for a note about that element's details. */
  element(owner: OpenObject, feature: Feature, text: string, scope: Scope, className = ""): string {
    const { dataType } = feature;
    if (dataType) {
      this.form(owner, feature, "element");
      return formatValue(dataType, this.value(owner, feature, text, scope, withoutPadding(dataType, text)));
    }
    const word = text.trim();
    if (word.indexOf("#") > 0) this.builder.putLink(owner, feature, word, className, "text");
    else this.builder.putFragment(owner, feature, this.fragmentIn(owner, feature, word, scope), "text", className);
    return word.slice(word.indexOf("#") + 1);
  }

  /** Records that the file names an object's container, as some tools do although the nesting implies it. */
  container({ object }: OpenObject, feature: Feature): void {
    if (!feature.container || containerOf(object) === undefined) return;
    add(this.defaults, feature, object.mark);
    this.votes.cast("default", keyOf(feature), "value", object.mark);
  }

  nil(owner: OpenObject, feature: Feature): void {
    this.builder.putNull(owner, feature);
    if (!feature.many && feature.defaultValue === null) this.unset(owner, feature, "nil");
  }

  /** Returns the class that a link names, as `NS_URI#Name`. Its package need not be registered. */
  linkType(name: string | undefined, scope: Scope, subject: Subject): string {
    if (name === undefined) return "";
    const written = this.names.split(name, scope);
    if (written.namespace === "") this.builder.refuse(`"${name}" is in no namespace. Declare its package with xmlns.`);
    this.names.use(written, scope, "type", subject);
    return `${written.namespace}#${written.name}`;
  }

  /**
   * Adds the votes of the objects that leave out a feature, if other objects write its default or a schema requires it.
   */
  finish(objects: readonly NewObject[]): void {
    const types = this.votes.isSet("schema") ? new Set(objects.map((object) => object.class)) : [];
    const required = [...types].flatMap(({ slots }) => slots.filter(isRequiredValue));
    for (const feature of new Set([...this.defaults.keys(), ...required])) {
      const written = new Set(this.defaults.get(feature));
      for (const { class: type, values, mark } of objects) {
        const slot = type.slotOf(feature);
        if (slot >= 0 && values[slot] === undefined && !written.has(mark))
          this.votes.cast("default", keyOf(feature), "no", mark);
      }
    }
  }

  private value(owner: OpenObject, feature: Feature, written: string, scope: Scope, text = written): Value {
    const type = feature.dataType as DataType;
    const value = this.builder.putText(owner, feature, text);
    if (!feature.many && sameValue(value, feature.defaultValue)) this.unset(owner, feature, "value");
    if (type.kind === "string") {
      if (holdsQName(feature)) this.kept.keepPrefixes(owner, written, scope);
      return value;
    }
    const aspect = spellingAspectOf(type);
    const recipes = aspect && recipesFor(type, value, written);
    if (aspect && recipes?.length === 1)
      this.votes.cast(aspect, keyOf(feature), recipes[0] as string, owner.object.mark);
    if (recipes ? recipes.length === 0 : formatValue(type, value) !== written) {
      this.builder.note(owner, { kind: "spelling", feature: feature.name, text: written });
    }
    return value;
  }

  private references(owner: OpenObject, feature: Feature, words: string[], scope: Scope, subject: Subject): void {
    let type: string | undefined;
    words.forEach((word, index) => {
      const hash = word.indexOf("#");
      if (hash < 0 && word.includes(":") && scope.has(prefixOf(word)) && words[index + 1]?.includes("#")) {
        type = word;
        return;
      }
      if (hash > 0) this.builder.putLink(owner, feature, word, this.linkType(type, scope, subject), "hash");
      else if (hash === 0)
        this.builder.putFragment(owner, feature, word.slice(1), "hash", this.linkType(type, scope, subject));
      else this.builder.putFragment(owner, feature, this.fragmentIn(owner, feature, word, scope), "id");
      type = undefined;
    });
  }

  private fragmentIn(owner: OpenObject, feature: Feature, word: string, scope: Scope): string {
    if (this.targetNamespace === undefined) return word.replace(/^#/, "");
    const prefix = prefixOf(word);
    if (prefix !== "" && scope.get(prefix) !== this.targetNamespace) {
      this.kept.keepPrefixes(owner, word, scope);
      return word;
    }
    this.votes.cast("qualifier", keyOf(feature), prefix, owner.object.mark);
    return localName(word).replace(/^#/, "");
  }

  private form({ object }: OpenObject, feature: Feature, form: Form): void {
    if (feature.group) return;
    this.votes.cast("form", keyOf(feature), form === usualForm(feature, this.names.mapped) ? "" : form, object.mark);
  }

  /** Records that the file writes a feature that has no value or has its default value. */
  unset({ object }: OpenObject, feature: Feature, how: "value" | "nil" | "empty"): void {
    if (feature.group || feature.container) return;
    if (feature.unsettable) {
      if (how !== "value" && !feature.many)
        this.votes.cast("null", keyOf(feature), how === "nil" ? "" : how, object.mark);
      return;
    }
    add(this.defaults, feature, object.mark);
    this.votes.cast("default", keyOf(feature), how, object.mark);
  }
}
