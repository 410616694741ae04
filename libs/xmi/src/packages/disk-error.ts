import { OrreryError } from "@orrery/protocol";

export function diskError(what: string, cause: unknown): OrreryError {
  const { code, message } = cause as NodeJS.ErrnoException;
  return new OrreryError(
    code === "ENOENT" ? "NOT_FOUND" : "FAILED_PRECONDITION",
    `${what} (${message}). Check the path.`,
    {
      cause,
    },
  );
}
