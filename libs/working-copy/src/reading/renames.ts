import { readFileSync, statSync } from "node:fs";
import { posix } from "node:path";
import { BINARY_FILE_CLASS, RESOURCE_CLASS, type Revision } from "@orrery/model";
import type { OpenCopy } from "../copy/open-copy.js";
import type { ScannedFile } from "../disk/scan.js";
import { textOfModel } from "../tree/render.js";
import type { Tree } from "../tree/tree.js";

/** Two files are taken for versions of one if at least this share of their words is the same. */
const ALIKE = 0.5;
const MOST_BYTES_COMPARED = 64 * 1024 * 1024;

/** Pairs files that are gone with new ones. Returns the old path for each new one that has a partner. */
export function findRenames(
  copy: OpenCopy,
  tree: Tree,
  missing: readonly string[],
  added: readonly ScannedFile[],
): Map<string, string> {
  const renames = new Map<string, string>();
  const left = new Set(missing);
  const pair = (file: ScannedFile, from: string | undefined): void => {
    if (from !== undefined && !renames.has(file.path) && left.delete(from)) renames.set(file.path, from);
  };
  if (missing.length === 0 || added.length === 0) return renames;
  const digests = new Map(copy.state.digests);
  // Among equal files, the one that keeps its name was moved.
  for (const needsName of [true, false]) {
    for (const file of added) {
      const fits = (from: string): boolean =>
        digests.get(from) === file.digest && (!needsName || posix.basename(from) === posix.basename(file.path));
      pair(file, [...left].find(fits));
    }
  }
  const rest = added.filter(({ path, name }) => !renames.has(path) && statSync(name).size <= MOST_BYTES_COMPARED);
  if (rest.length === 0) return renames;
  const old = [...left].flatMap((from) => {
    const node = tree.paths.get(copy.scope.absolute(from)) as Revision;
    return node.class === BINARY_FILE_CLASS ? [] : { from, words: wordsOf(textOf(copy, tree, node)) };
  });
  const candidates = rest.flatMap((file) => {
    const words = old.length > 0 ? wordsOf(readFileSync(file.name, "utf8")) : new Set<string>();
    return old.map(({ from, words: others }) => ({ file, from, likeness: likenessOf(words, others) }));
  });
  for (const { file, from, likeness } of candidates.sort((a, b) => b.likeness - a.likeness)) {
    if (likeness >= ALIKE) pair(file, from);
  }
  return renames;
}

/** Returns how much a file on disk is like one in a tree, from 0 to 1. It is 0 unless it may be a version of that. */
export function likenessTo(copy: OpenCopy, tree: Tree, node: Revision, file: ScannedFile): number {
  if (statSync(file.name).size > MOST_BYTES_COMPARED) return 0;
  const saved = readFileSync(file.name, "utf8");
  const old = textOf(copy, tree, node);
  const likeness = saved === old ? 1 : likenessOf(wordsOf(saved), wordsOf(old));
  return likeness >= ALIKE ? likeness : 0;
}

function textOf({ trees }: OpenCopy, tree: Tree, node: Revision): string {
  return node.class === RESOURCE_CLASS ? textOfModel(tree, node, trees.metamodel) : trees.readContent(node).toString();
}

/** Words do not depend on how a tool wraps its lines. All XMI files have the same header, so that does not count. */
function wordsOf(text: string): Set<string> {
  const body = text.replace(/<\?xml[^>]*>|\b(xmlns(:[\w.-]+)?|xmi:version|xsi:schemaLocation)="[^"]*"/g, "");
  // In XML, a word is an attribute with its value, or the text of an element.
  const word = /^\s*</.test(body) ? /(?<=\s)[\w:.-]+="[^"]*"|(?<=>)[^<\s][^<]*/g : /\S+/g;
  return new Set(body.match(word));
}

function likenessOf(a: ReadonlySet<string>, b: ReadonlySet<string>): number {
  let shared = 0;
  for (const word of a) if (b.has(word)) shared++;
  return shared === 0 ? 0 : (2 * shared) / (a.size + b.size);
}
