import { OrreryError, type ErrorCode } from "@orrery/protocol";

export interface FilePlace {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export function invalidFile(place: FilePlace, cause: string, code: ErrorCode = "INVALID_FILE"): OrreryError {
  const message = `${place.file}:${place.line}:${place.column}: ${cause}`;
  return new OrreryError(code, message, { problems: [{ message, ...place }] });
}
