import type { ParsedFile } from "../parsed/parsed-file.js";
import { relativeUri, resolvePath, splitUri } from "../syntax/uri.js";

/**
 * Corrects the links of a file that were written before it, or the files that they lead to, were moved. A link that
 * leads to an existing file stays as it is. Returns whether any link was corrected.
 *
 * @param oldPath - The path that the file had before.
 * @param moves - The new paths of the moved files, by their old ones.
 */
export function redirectLinks(
  file: ParsedFile,
  oldPath: string,
  exists: (path: string) => boolean,
  moves: ReadonlyMap<string, string>,
): boolean {
  let redirected = false;
  for (const reference of file.references) {
    const [uri, fragment] = splitUri(reference.uri);
    if (reference.bare || uri === "" || fragment === undefined || exists(resolvePath(file.path, uri) ?? "")) continue;
    const meant = resolvePath(oldPath, uri) ?? "";
    const path = moves.get(meant) ?? meant;
    if (!exists(path)) continue;
    Object.assign(reference, { uri: `${relativeUri(file.path, path)}#${fragment}` });
    redirected = true;
  }
  return redirected;
}
