/** Gives branches and tags names that git takes. Different names stay different. */
import { digestOf } from "../storage/blobs.js";

/** What git forbids in a part of a ref, what Windows forbids in the file that holds it, and the two signs used here. */
const FORBIDDEN = /[\p{Cc} ~^:?*[\\/"<>|%+]|^[.-]|\.(?=\.|lock$|$)|@(?=\{|$)/gu;
/** A ref is a file, whose name has at most 255 bytes with git's `.lock`. */
const MOST_BYTES = 200;
const KEPT_CHARACTERS = 40;

/**
 * `MAIN` becomes `main`, and `MAIN/a/b` becomes `a+b`. Git cannot have both `a` and `a/b`, since the one is a file and
 * the other needs a folder.
 */
export function gitBranchName(path: string): string {
  const names = path.split("/");
  if (names.length === 1) return "main";
  const isReserved = /^(main|head)$/i.test(names[1] ?? "");
  return shortened((isReserved ? names : names.slice(1)).map(escaped).join("+"));
}

/** A tag keeps its slashes, unless what comes before one of them is a tag too. */
export function gitTagName(name: string, isTag: (name: string) => boolean): string {
  const parts = name.split("/");
  const keepsSlashes = parts.every((part, index) => part !== "" && !isTag(parts.slice(0, index).join("/")));
  if (name === "HEAD") return "%48EAD";
  return (keepsSlashes ? parts : [name]).map((part) => shortened(escaped(part))).join("/");
}

function escaped(name: string): string {
  return name.replace(FORBIDDEN, (found) => Buffer.from(found).toString("hex").toUpperCase().replace(/../g, "%$&"));
}

function shortened(name: string): string {
  const bytes = Buffer.from(name);
  if (bytes.length <= MOST_BYTES) return name;
  return `${Array.from(name).slice(0, KEPT_CHARACTERS).join("")}%%${digestOf(bytes).slice(0, 16)}`;
}
