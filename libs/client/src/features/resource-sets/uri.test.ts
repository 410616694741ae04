import { nameProblem } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fileName, filePathOf, fileUri, formatRepositoryUri, parseRepositoryUri, resolveRelative } from "./uri.js";

const RUNS = { seed: 8, numRuns: 2000 };
const text = fc.string({ unit: fc.constantFrom(..."ab/:@?#&=%+. \\\té😀"), minLength: 1 });
const path = fc.array(text.filter((name) => !nameProblem(name))).map((names) => `/${names.join("/")}`);

test("PROV-8: a connection URI gives server, repository, path, user, branch, point and flag", () => {
  expect(
    parseRepositoryUri("orrerys://ann:s%40cret@Example.org/main/a%20b/c?branch=MAIN/x&at=2026-01-02T03:04:05+01:00#id"),
  ).toEqual({
    tls: true,
    server: "example.org:7436",
    user: "ann",
    password: "s@cret",
    repository: "main",
    path: "/a b/c",
    branch: "MAIN/x",
    at: "2026-01-02T03:04:05+01:00",
    transactional: false,
  });
  expect(parseRepositoryUri("orrery://[::1]:1,b/r?transactional=true")).toMatchObject({
    server: "[::1]:1,b:7436",
    path: "/",
    transactional: true,
  });
});

test.each([
  ["orrery://h/main/a?at=3&transactional=true", "The past cannot be edited"],
  ["orrery://h/main/a?transactional=yes", "transactional=true"],
  ["orrery://h/main/a?brunch=x", "It takes branch, at, transactional"],
  ["orrery://h/main/a?at=1&at=2", "each once"],
  ["orrery://h/main/a%2Fb", "cannot contain a slash"],
  ["orrery://h/main/100%", "percent sign"],
  ["orrery://h", "REPOSITORY"],
  ["orrery:///main/a?branch=x", "only a repository and a path"],
  ["orrery://ann:secret@h:port/main", "is not valid"],
  ["orrery://ann:sec/ret@h/main", "is not valid"],
])("PROV-8: %s is refused, and no password is shown", (uri, advice) => {
  expect(() => parseRepositoryUri(uri)).toThrow(advice);
  expect(() => parseRepositoryUri(uri)).not.toThrow("sec");
});

test("any names survive the way to a URI and back", () => {
  const optional = fc.option(text, { nil: undefined });
  fc.assert(
    fc.property(fc.record({ path, user: optional, branch: optional, at: optional }), (parts) => {
      const given = { ...parts, tls: false, server: "h:1", repository: "r", transactional: parts.at === undefined };
      expect(parseRepositoryUri(formatRepositoryUri(given))).toEqual(given);
      expect(filePathOf(fileUri(parts.path))).toBe(parts.path);
    }),
    RUNS,
  );
});

test("any text is either read or refused as an invalid argument", () => {
  const starts = ["orrery://", "orrery://h/main", "orrerys:", "orrery:///", "file:", "file:///", "//", ""];
  const words = [
    ...",/:@?#&=%[]\\. \0\ud800",
    "..",
    "%2e",
    "%ff",
    "%00",
    "at=",
    "branch=",
    "transactional=true",
    "main",
  ];
  const uris = fc.tuple(fc.constantFrom(...starts), fc.string({ unit: fc.constantFrom(...words) }));
  const readers = [
    (uri: string) => formatRepositoryUri(parseRepositoryUri(uri)),
    (uri: string) => fileName(filePathOf(uri) ?? "/"),
    (uri: string) => resolveRelative("/a/b", uri),
  ];
  fc.assert(
    fc.property(uris, fc.constantFrom(...readers), ([start, rest], read) => {
      try {
        read(start + rest);
      } catch (error) {
        expect(error).toBeInstanceOf(OrreryError);
        expect(error).toMatchObject({ code: "INVALID_ARGUMENT" });
      }
    }),
    { ...RUNS, numRuns: 6000 },
  );
});
