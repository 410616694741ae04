import { OrreryError } from "@orrery/protocol";

export interface FilePlace {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export function invalidFile(place: FilePlace, cause: string): OrreryError {
  const message = `${place.file}:${place.line}:${place.column}: ${cause}`;
  return new OrreryError("INVALID_FILE", message, { problems: [{ message, ...place }] });
}
