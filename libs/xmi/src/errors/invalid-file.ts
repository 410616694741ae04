import { OrreryError, type ErrorCode } from "@orrery/protocol";

/** A position in a file. */
export interface FilePlace {
  /** The name of the file. */
  readonly file: string;
  /** The line number, counted from 1. */
  readonly line: number;
  /** The column number, counted from 1. */
  readonly column: number;
}

export function invalidFile(place: FilePlace, cause: string, code: ErrorCode = "INVALID_FILE"): OrreryError {
  const message = `${place.file}:${place.line}:${place.column}: ${cause}`;
  return new OrreryError(code, message, { problems: [{ message, ...place }] });
}
