import { OrreryError } from "@orrery/protocol";
import type { FilePlace } from "./file-text.js";

export function invalidFile(place: FilePlace, cause: string): OrreryError {
  const message = `${place.file}:${place.line}:${place.column}: ${cause}`;
  return new OrreryError("INVALID_FILE", message, { problems: [{ message, ...place }] });
}
