/** Reads the wrapper elements of ReqIF, in which each value of a feature is an element that is named after its class. */
import type { Class, Feature } from "@orrery/model";
import type { OpenObject } from "../parsed/file-builder.js";
import { keyOf, WRAPPER } from "../layout/aspects.js";
import type { WrittenName } from "./names.js";
import { Parent, type Leaf } from "./parent.js";
import type { Reading } from "./reading.js";
import type { Tag } from "./tags.js";

export function openWrapper(
  reading: Reading,
  parent: Parent,
  owner: OpenObject,
  tag: Tag,
  name: WrittenName,
  feature: Feature,
): Parent {
  reading.builder.isLenient = true;
  reading.markup.keep(parent);
  const subject = reading.observer.votes.childSubject(parent.owner, WRAPPER + feature.name, parent.add(feature));
  reading.names.useFeature(feature, name, "element", tag.scope, subject);
  const others = reading.tags.readOthers(tag, subject, keyOf(feature));
  reading.kept.detail(owner, feature.name, WRAPPER, others, "", tag.scope);
  return new Parent(owner, subject, tag, undefined, feature, parent);
}

export function closeWrapper({ builder, values }: Reading, { open, wrapped, names }: Parent): void {
  if (open && wrapped && names.length === 0) {
    builder.putNothing(open, wrapped);
    values.unset(open, wrapped, "empty");
  }
}

/** Opens an element whose text is the id of its target. `type` is the target's class. */
export function openWrappedLink(
  reading: Reading,
  wrapper: Parent,
  owner: OpenObject,
  tag: Tag,
  feature: Feature,
  type: Class,
): Leaf {
  reading.markup.keep(wrapper);
  const subject = reading.observer.votes.childSubject(wrapper.owner, feature.name, wrapper.add(feature));
  reading.names.use(reading.names.split(tag.name, tag.scope), tag.scope, "element", subject);
  const others = reading.tags.readOthers(tag, subject, keyOf(feature));
  const leaf: Leaf = {
    text: "",
    close() {
      const key = reading.values.element(owner, feature, leaf.text ?? "", tag.scope, type.qualifiedName);
      reading.kept.detail(owner, feature.name, key, others, "", tag.scope);
    },
  };
  return leaf;
}
