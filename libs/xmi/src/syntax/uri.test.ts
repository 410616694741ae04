import { expect, test } from "vitest";
import { relativeUri, resolvePath } from "./uri.js";

test.for([
  ["/a/x", "/a/y z", "y%20z"],
  ["/a/b/x", "/a/c/é#1%", "../c/é%231%25"],
  ["/x", "/c:d/y", "c%3Ad/y"],
  ["/a/b/x", "/b", "../../b"],
] as const)("XMI-1 from %s, %s is written as %s and read back", ([base, path, uri]) => {
  expect(relativeUri(base, path)).toBe(uri);
  expect(resolvePath(base, uri)).toBe(path);
});

test.for(["platform:/plugin/x", "//host/x", "../../x", "x?y", "a%2Fb"])("XMI-2 %s leaves the repository", (uri) => {
  expect(resolvePath("/a/file", uri)).toBeUndefined();
});
