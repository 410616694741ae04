/** Reads the elements that hold no object: a value, a link, or null. */
import type { Feature } from "@orrery/model";
import type { OpenObject } from "../parsed/file-builder.js";
import { keyOf } from "../layout/aspects.js";
import { OUTERMOST, type Subject } from "../layout/votes.js";
import type { WrittenName } from "./names.js";
import type { Leaf, Parent } from "./parent.js";
import type { Reading } from "./reading.js";
import type { Tag } from "./tags.js";

export function openValue(
  reading: Reading,
  parent: Parent,
  owner: OpenObject,
  tag: Tag,
  name: WrittenName,
  feature: Feature,
  substitute?: Feature,
): Leaf {
  const { builder, observer, values } = reading;
  const { scope } = tag;
  reading.markup.keep(parent);
  const index = parent.add(feature);
  const child = observer.votes.childSubject(owner.object.mark, (feature.group ?? feature).name, index);
  const subject = tag.depth === 0 ? OUTERMOST : child;
  if (!substitute) reading.names.useFeature(feature, name, "element", scope, subject);
  else {
    reading.names.use(name, scope, "element", subject);
    observer.votes.cast("name", keyOf(feature), `${name.name} ${name.namespace}`, subject);
  }
  const link = feature.dataType || tag.nil ? undefined : (tag.idref ?? tag.href);
  const type = link === tag.href && link ? tag.type : undefined;
  const others = reading.tags.readOthers(tag, subject, keyOf(feature), [type, tag.nil ?? link]);

  if (!tag.nil && !link) {
    const leaf: Leaf = {
      text: "",
      close: (inner) => {
        const text = leaf.text ?? "";
        if (!feature.dataType && text.trim() === "") {
          builder.refuse(`${feature.name} is not a containment, so its element needs an href.`);
        }
        reading.kept.detail(owner, feature.name, values.element(owner, feature, text, scope), others, "", scope);
        observeText(reading, tag, subject, feature, inner);
      },
    };
    return leaf;
  }
  if (link && !feature.many && parent.tag?.values[tag.name] === link.value) {
    observer.votes.except("twice", keyOf(feature), "yes", owner.object.mark);
  }
  if (link) values.container(owner, feature);
  if (!link) values.nil(owner, feature);
  else if (link === tag.idref) builder.putFragment(owner, feature, link.value, "idref");
  else builder.putLink(owner, feature, link.value, values.linkType(type?.value, scope, subject), "href");
  const close = (inner: string): void => {
    reading.kept.detail(owner, feature.name, link?.value.replace(/^[^#]*#/, "") ?? "", others, inner, scope);
    if (inner.trim() === "") observeEmpty(reading, tag, subject, "empty", inner);
  };
  return { text: undefined, close };
}

export function observeText(reading: Reading, tag: Tag, subject: Subject, feature: Feature, inner: string): void {
  if (inner === "") return observeEmpty(reading, tag, subject, "emptyValue", inner);
  reading.observer.votes.cast("cdata", keyOf(feature), inner.startsWith("<![CDATA[") ? "yes" : "", subject);
  reading.observer.text(subject, inner);
}

export function observeEmpty(
  reading: Reading,
  { end, depth }: Tag,
  subject: Subject,
  aspect: "empty" | "emptyValue",
  inner: string,
): void {
  reading.observer.votes.cast(aspect, "", end.endsWith("/>") ? end : "pair", subject);
  if (inner !== "") reading.observer.votes.except("tail", String(depth), inner, subject);
}
