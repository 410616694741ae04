import { OrreryError } from "@orrery/protocol";

const MAX_NAME_LENGTH = 255;

/**
 * Returns the reason why a node cannot have this name, or undefined if it can. `..` and NUL could not be exported as
 * file names.
 */
export function nameProblem(name: string): string | undefined {
  if (name === "" || name === "." || name === "..") return `a node cannot be called "${name}"`;
  if (name.includes("/") || name.includes("\0")) return "a node's name cannot contain a slash or NUL";
  return name.length > MAX_NAME_LENGTH ? `a node's name has at most ${MAX_NAME_LENGTH} characters` : undefined;
}

/** Splits a path into names. The leading slash is optional, and a trailing slash is ignored. */
export function splitPath(path: string): string[] {
  if (path === "" || path === "/") return [];
  const names = path.replace(/^\/|\/$/g, "").split("/");
  for (const name of names) {
    const problem = nameProblem(name);
    if (problem) throw new OrreryError("INVALID_ARGUMENT", `Bad path ${JSON.stringify(path)}: ${problem}.`);
  }
  return names;
}

export function joinPath(names: readonly string[]): string {
  return `/${names.join("/")}`;
}
