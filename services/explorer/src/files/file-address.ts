/** Reads a URL of the form `/files/REPOSITORY/POINT/PATH`. docs/file-urls.md describes it, and it is kept for good. */
import { joinPath } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";

export const FILES = "/files/";

const FORMATS = new Map([
  ["xmi", pb.FileFormat.XMI],
  ["json", pb.FileFormat.JSON],
]);

export interface FileAddress {
  readonly repository: string;
  readonly request: Pick<pb.ExportRequest, "branch" | "at" | "path" | "format" | "canonical">;
  /** The last name of the path, or else the repository's. */
  readonly name: string;
  /** Whether the path ends in a slash, which only a folder's may. */
  readonly endsInSlash: boolean;
}

export function parseFileAddress(url: string): FileAddress {
  const [path = "", ...query] = url.split("?");
  const [repository = "", point = "", ...segments] = path.slice(FILES.length).split("/");
  if (repository === "" || point === "") throw malformed("It has no repository or no point.");
  const endsInSlash = segments.at(-1) === "";
  const names = (endsInSlash ? segments.slice(0, -1) : segments).map(decoded);
  if (names.some((name) => name === "" || name.includes("/"))) throw malformed("A name is empty, or has a slash.");
  const parameters = new URLSearchParams(query.join("?"));
  const format = FORMATS.get(parameters.get("format") ?? "xmi");
  if (format === undefined) throw new OrreryError("INVALID_ARGUMENT", "The format must be xmi or json.");
  const canonical = parameters.get("canonical") ?? "false";
  if (!["", "true", "false"].includes(canonical)) {
    throw new OrreryError("INVALID_ARGUMENT", "The parameter canonical must be true or false.");
  }
  return {
    repository,
    request: { ...pointOf(point), path: joinPath(names), format, canonical: canonical !== "false" },
    name: names.at(-1) ?? repository,
    endsInSlash,
  };
}

/** A comma stands for a slash, because some proxies decode or refuse `%2F`. No tag's name starts like a branch's path. */
function pointOf(segment: string): { branch: string; at: string } {
  const text = segment.replaceAll(",", "/");
  const [branch = "", ...at] = text.split("@").map(decoded);
  return /^MAIN(\/|$)/.test(branch) ? { branch, at: at.join("@") } : { branch: "", at: decoded(text) };
}

/** Percent-encodes the names in `BRANCH@POSITION`. With commas for its slashes, the result is the point of a URL. */
export function encodePoint(point: string): string {
  const at = point.lastIndexOf("@");
  return point.slice(0, at).split("/").map(encodeURIComponent).join("/") + point.slice(at);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed("It is not percent-encoded UTF-8.");
  }
}

function malformed(reason: string): OrreryError {
  const form = `Write ${FILES}REPOSITORY/POINT/PATH, as in ${FILES}main/MAIN/project/model.xmi.`;
  return new OrreryError("INVALID_ARGUMENT", `This is not the URL of a file. ${reason} ${form}`);
}
