import { expect, test } from "vitest";
import { EVERY_FILE_SYSTEM, pathProblems } from "./file-names.js";

const LINUX = { windows: false, foldsNames: false };
const refused = (paths: string[], rules = EVERY_FILE_SYSTEM) =>
  pathProblems(
    paths.map((path) => path.split("/")),
    rules,
  ).map(({ names }) => names.join("/"));

test("SEC-30 ordinary names are fit for every system", () => {
  const hidden = [".project", ".classpath", ".settings/a.prefs", ".gitignore", ".github/ci.yml", "repo.git/a"];
  const others = ["CVs/ann.pdf", "console.log", "com10", "a b/é.x", "模".repeat(85), "😀", "..a"];
  expect(refused([...hidden, ...others])).toEqual([]);
});

test("SEC-30 what any system takes for version control or for another folder is refused everywhere", () => {
  const git = [".git/config", "a/.git", ".GIT/x", ".git. /x", "GIT~1/x", ".g\u200cit/x", ".git::$INDEX_ALLOCATION/x"];
  const paths = [...git, ".hg/hgrc", ".ſvn/wc.db", "CVS/Root", "..\\x", "../x", "a//b", "模".repeat(86)];
  expect(refused(paths, LINUX)).toEqual(paths);
});

test("SEC-30 names that only some systems cannot hold are refused for those", () => {
  const windows = ["aux.ecore", "x/NUL", "COM¹ .txt", "c:x", "why?", "tab\t", "dot.", ".. /x"];
  expect(refused(windows)).toEqual(windows);
  const pairs = ["a", "A", "\u00e9", "e\u0301", "dir/one", "DIR/two", "file", "FILE/x"];
  expect(refused(pairs)).toEqual(["A", "e\u0301", "DIR/two", "FILE/x"]);
  expect(refused([...windows, ...pairs], LINUX)).toEqual([]);
  expect(refused(["a", "a", "a/b"], LINUX)).toEqual(["a", "a/b"]);
});
