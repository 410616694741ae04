/** The one value of a text or binary file. */
import { TEXT_CONTENT, type Feature } from "@orrery/model";
import { getFeature, setFeature } from "../objects/slots.js";
import type { Handle } from "../objects/handle.js";
import { LargeObject } from "./large-object.js";

export function fileContent(file: Handle): LargeObject {
  const feature = contentFeature(file);
  const content = getFeature(file, feature) as LargeObject | null;
  return content ?? (feature === TEXT_CONTENT ? LargeObject.fromText("") : LargeObject.fromBytes(new Uint8Array()));
}

export function setFileContent(file: Handle, content: unknown): void {
  setFeature(file, contentFeature(file), content);
}

function contentFeature(file: Handle): Feature {
  return file.read().class.feature("content") as Feature;
}
