/** Patterns for the paths of nodes and branches. RE2 matches in linear time, whatever the pattern. */
import { OrreryError } from "@orrery/protocol";
import { RE2JS } from "re2js";

const USER = "${user}";

export interface PathPattern {
  matches(path: string): boolean;
  /** Whether the folder at this path is on the way to what the pattern matches. */
  leadsThrough(folder: string): boolean;
}

/** Compiles a path pattern. `user` must be a valid node name, and is matched literally, whatever characters it has. */
export function pathPattern(pattern: string, style: string, user: string): PathPattern {
  if (pattern === "") throw new OrreryError("INVALID_ARGUMENT", "it has no path");
  if (style === "REGEX") return regexPattern(pattern.split(USER).join(`(?:${RE2JS.quote(user)})`));
  const segments = segmentsOf(pattern);
  if (style === "ANT") {
    const sources = segments.map((segment) => antSource(segment, user));
    return matcherOf(
      sources.join(""),
      sources.map((_, index) => sources.slice(0, sources[index] === ANY_SEGMENTS ? index + 1 : index).join("")),
    );
  }
  const own = segments.map((segment) => `/${segment.split(USER).join(user)}`).join("");
  return {
    matches: (path) => bare(path) === own || (style === "TREE" && path.startsWith(`${own}/`)),
    leadsThrough: (folder) => own.startsWith(`${bare(folder)}/`),
  };
}

/** Compiles an Ant pattern for branch paths such as `MAIN/feature-1`. */
export function branchPattern(pattern: string, user: string): (branch: string) => boolean {
  const compiled = pathPattern(pattern, "ANT", user);
  return (branch) => compiled.matches(`/${branch}`);
}

const ANY_SEGMENTS = "(?:/[^/]+)*";

/** Maps the root to the empty string, so that every name in a path is preceded by exactly one slash. */
function bare(path: string): string {
  return path === "/" ? "" : path;
}

function segmentsOf(pattern: string): string[] {
  return pattern.split("/").filter((segment) => segment !== "");
}

function antSource(segment: string, user: string): string {
  if (segment === "**") return ANY_SEGMENTS;
  const wildcards = (text: string): string =>
    text.replace(/[*?]|[^*?]+/g, (piece) => {
      if (piece === "*") return "[^/]*";
      return piece === "?" ? "[^/]" : RE2JS.quote(piece);
    });
  return `/${segment.split(USER).map(wildcards).join(RE2JS.quote(user))}`;
}

function matcherOf(source: string, ancestors: readonly string[]): PathPattern {
  const whole = compile(source);
  const above = ancestors.length > 0 ? compile(alternatives(ancestors)) : undefined;
  return {
    matches: (path) => whole.testExact(bare(path)),
    leadsThrough: (folder) => above?.testExact(bare(folder)) ?? false,
  };
}

/** A folder is on the way to a match if it matches the expression up to one of its slashes, or up to a `.*` or `.+`. */
function regexPattern(source: string): PathPattern {
  const whole = compile(source);
  const prefixes: string[] = [];
  let start = 0;
  let depth = 0;
  const tokens = /\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\.[*+]|./gs;
  for (const { 0: token, index } of source.matchAll(tokens)) {
    if (token === "(") depth++;
    else if (token === ")") depth--;
    else if (depth > 0) continue;
    else if (token === "|") start = index + 1;
    else if (["/", "\\/", ".*", ".+"].includes(token)) prefixes.push(source.slice(start, index + token.length));
  }
  const above = compile(alternatives(["/", ...prefixes]));
  return { matches: (path) => whole.testExact(path), leadsThrough: (folder) => above.testExact(`${bare(folder)}/`) };
}

function alternatives(sources: readonly string[]): string {
  return sources.map((source) => `(?:${source})`).join("|");
}

function compile(source: string): RE2JS {
  try {
    return RE2JS.compile(source, RE2JS.DOTALL);
  } catch (cause) {
    throw new OrreryError("INVALID_ARGUMENT", OrreryError.from(cause).message, { cause });
  }
}
