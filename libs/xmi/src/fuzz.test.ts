/** Whatever a file, a fragment or a URI holds, the answer is a result or an error that says where. */
import { readFileSync } from "node:fs";
import { Metamodel, type Revision } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Document, linkFiles, parseFile, ProvisionalMetamodel, readPackages, writeDocument } from "./index.js";
import { relativeUri, resolvePath } from "./syntax/uri.js";

const fixture = (name: string): string =>
  readFileSync(new URL(`../../../test/interop/fixtures/${name}`, import.meta.url), "utf8");
const ECORE = fixture("metamodel/shop.ecore");
const XMI = fixture("model/main.shop");
const metamodel = new ProvisionalMetamodel(Metamodel.EMPTY);
metamodel.add(readPackages([{ name: "shop.ecore", text: ECORE }], Metamodel.EMPTY));
const options = { seed: 7436, numRuns: 500 };

let serial = 0;
function load(
  text: string,
  replaced?: Document,
  stored?: Map<string, Revision>,
): { document: Document; objects: Map<string, Revision> } {
  const parsed = parseFile({ name: "file", path: "/main.shop", text, resource: "r" }, metamodel, () => `o${serial++}`);
  const [file = parsed] = linkFiles([parsed], metamodel.current, replaced ? [replaced] : [], stored).files;
  const objects = new Map(file.objects.map((object) => [object.id, object]));
  return { document: new Document(file.path, file.roots, (id) => objects.get(id)), objects };
}

function write(document: Document, format: "xmi" | "json"): string {
  return writeDocument(document, () => document, metamodel.current, { format });
}

const PIECES = `< > / " ' = & &#0; &x; # @ . : , [ ] { } \\ % %zz -1 1e999 null __proto__ href= xsi:nil="true" $ref $class \ud800 \n`;
const piece = fc.constantFrom(...PIECES.split(" "), " ", "");

/** The text with some of its words and marks replaced: by others of its own, or by troublesome ones. */
function damaged(text: string): fc.Arbitrary<string> {
  const tokens = text.match(/"[^"]*"|[\w$:]+|\s+|./gs) ?? [];
  const index = fc.nat(tokens.length - 1);
  const within = fc.tuple(index, fc.nat(40), piece);
  return fc
    .tuple(fc.array(fc.tuple(index, index), { maxLength: 2 }), fc.array(within, { maxLength: 2 }))
    .map(([swaps, insertions]) => {
      const changed = [...tokens];
      for (const [at, from] of swaps) changed[at] = tokens[from] as string;
      for (const [at, offset, inserted] of insertions) {
        const token = changed[at] as string;
        changed[at] = token.slice(0, offset) + inserted + token.slice(offset);
      }
      return changed.join("");
    });
}

function expectResultOrPlace(work: () => unknown): void {
  try {
    work();
  } catch (thrown) {
    if (!(thrown instanceof OrreryError)) throw thrown;
    expect(thrown.message).toMatch(/^file:\d+:\d+: |cannot be exported/);
  }
}

const original = load(XMI);

test.for([
  ["XMI", XMI],
  ["JSON", write(original.document, "json")],
])("XMI-3 damaged %s is read, or refused with its place", ([, text = ""]) => {
  const property = fc.property(damaged(text), (variant) =>
    expectResultOrPlace(() => write(load(variant, original.document, original.objects).document, "xmi")),
  );
  fc.assert(property, options);
});

test("XMI-3 a damaged metamodel is read, or refused with its place", () => {
  const property = fc.property(damaged(ECORE), (text) =>
    expectResultOrPlace(() => readPackages([{ name: "file", text }], Metamodel.EMPTY)),
  );
  fc.assert(property, { ...options, numRuns: 200 });
});

test("any fragment leads to an object of the resource or to none", () => {
  const step = fc.oneof(
    piece,
    fc.constantFrom("//", "@items", "@window", "@name", "@offers", "@parent", ".0", "[name=", "'cup'"),
  );
  const property = fc.property(fc.array(step), (steps) => {
    const found = original.document.find(`/${steps.join("")}`) ?? original.document.find(steps.join(""));
    expect(found === undefined || original.objects.has(found)).toBe(true);
  });
  fc.assert(property, options);
});

test("any URI leads to a path that its own URI leads to, or out of the repository", () => {
  const property = fc.property(
    fc.array(fc.oneof(piece, fc.constantFrom("..", "a", "%2F", "%2e%2e", "%00", "é"))),
    (parts) => {
      const path = resolvePath("/a/b/c", parts.join(""));
      if (path !== undefined && path !== "/") expect(resolvePath("/a/b/c", relativeUri("/a/b/c", path))).toBe(path);
    },
  );
  fc.assert(property, options);
});
