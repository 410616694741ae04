/** Finds the file that a URI in an .ecore file refers to, without an Eclipse workspace to ask. */
import { posix } from "node:path";
import { decodeEscapes } from "../syntax/uri.js";

/** An installed plug-in's folder or jar is called `ID_VERSION`. */
const VERSION_SUFFIX = /_\d+\.\d+\.\d+.*$/;

/** Splits a reference at its last "#", because a namespace URI may itself contain one. */
export function splitReference(uri: string): [location: string, fragment: string] {
  const hash = uri.lastIndexOf("#");
  return [uri.slice(0, Math.max(hash, 0)), uri.slice(hash + 1)];
}

/** Resolves a location against the file at `base`. The path of a file in a plug-in is `/PLUGIN/model/a.ecore`. */
export function pathAt(location: string, base: string): string {
  const path = decodeEscapes(location);
  const absolute = path.replace(/^platform:\/(?:plugin|resource)(?=\/)|^[a-z][a-z\d+.-]+:\/*/i, "/");
  return absolute.startsWith("/") ? posix.normalize(absolute) : posix.join(posix.dirname(base), path);
}

/** Returns the number of trailing names that two paths share. */
export function sharedEnd(one: string, other: string): number {
  const ones = namesFromEnd(one);
  const others = namesFromEnd(other);
  const differing = ones.findIndex((name, index) => name !== others[index]);
  return differing < 0 ? ones.length : differing;
}

/**
 * Returns the files whose name ends the path, grouped by how many trailing names they share with it, the most first.
 */
export function rankByPath<T extends { readonly path: string }>(path: string, files: readonly T[]): T[][] {
  const scored = files.map((file) => ({ file, score: sharedEnd(path, file.path) })).filter(({ score }) => score > 0);
  const scores = [...new Set(scored.map(({ score }) => score))].sort((a, b) => b - a);
  return scores.map((wanted) => scored.filter(({ score }) => score === wanted).map(({ file }) => file));
}

function namesFromEnd(path: string): string[] {
  const [name = "", ...folders] = path.split("/").filter(Boolean).reverse();
  return [name, ...folders.map((folder) => folder.replace(VERSION_SUFFIX, ""))];
}
