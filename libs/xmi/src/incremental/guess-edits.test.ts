import { Metamodel, preparePackages, sameState, type Revision } from "@orrery/model";
import { pb } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Document, guessEdits, linkFiles, outlineOf, parseFile, ProvisionalMetamodel } from "../index.js";

const features = [
  { name: "name", type: "EString" },
  { name: "text", type: "EString" },
  { name: "size", type: "EInt" },
  { name: "parts", type: "Section", upperBound: -1, containment: true },
  { name: "notes", type: "Section", upperBound: -1, containment: true },
];
const descriptor = pb.Package.fromPartial({ nsUri: "urn:s", name: "s", classes: [{ name: "Section", features }] });
const metamodel = new ProvisionalMetamodel(Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [descriptor])));

let serial = 0;
function read(text: string, earlier?: { document: Document; objects: Map<string, Revision> }) {
  const parsed = parseFile({ name: "file", path: "/s", text, resource: "r" }, metamodel, () => `o${serial++}`);
  const linked = linkFiles([parsed], metamodel.current, earlier ? [earlier.document] : [], earlier?.objects);
  const [file = parsed] = linked.files;
  const objects = new Map<string, Revision>(file.objects.map((object) => [object.id, object]));
  return { document: new Document(file.path, file.roots, (id) => objects.get(id)), objects, guessed: linked.guessed };
}

const file = (content: string): string =>
  `<?xml version="1.0"?>\n<!-- <parts/> -->\n<s:Section xmlns:s="urn:s" xmlns:xmi="http://www.omg.org/XMI">${content}</s:Section>`;
const guess = (before: string, after: string) => {
  const stored = read(file(before));
  return { stored, edits: guessEdits(file(after), outlineOf(file(before)), stored.document, metamodel) };
};

test("a changed value is found in the object that a whole reading finds it in", () => {
  const element = fc.record({
    tag: fc.constantFrom("parts", "notes"),
    hasId: fc.boolean(),
    children: fc.array(fc.constantFrom("parts", "notes"), { maxLength: 3 }),
  });
  const change = fc.constantFrom('size="99"', 'size="-1" text="a > b &amp; \'c\' />"', "");
  fc.assert(
    fc.property(fc.array(element, { minLength: 1, maxLength: 50 }), fc.nat(), change, (elements, place, values) => {
      let count = 0;
      const named = (): string => `name="n${count}" size="${++count}"`;
      const before = elements
        .map(({ tag, hasId, children }, index) => {
          const start = `<${tag} ${hasId ? `xmi:id="i${index}" ` : ""}${named()}>`;
          return `\n${start}${children.map((child) => `<${child} ${named()}/>`).join("")}</${tag}>`;
        })
        .join("");
      const after = before.replace(`size="${(place % count) + 1}"`, values);
      fc.pre(after !== before);
      const { stored, edits } = guess(before, after);
      const whole = read(file(after), stored);
      expect(edits?.revisions).toHaveLength(1);
      const edited = edits?.revisions[0] as Revision;
      const attributes = ({ class: type, values: slots }: Revision) =>
        slots.filter((_, slot) => type.slots[slot]?.dataType);
      expect(attributes(edited)).toEqual(attributes(whole.objects.get(edited.id) as Revision));
      expect(sameState(edited, stored.objects.get(edited.id))).toBe(false);
      expect(edits?.guessed).toEqual(whole.guessed);
    }),
    { seed: 7436, numRuns: 150 },
  );
});

test.each([
  ["two neighbours have changed places", '<parts name="a"/><parts name="b"/>', '<parts name="b"/><parts name="a"/>'],
  [
    "two objects have changed parents",
    '<parts name="p"><parts name="a"/></parts><parts name="q"><parts name="b"/></parts>',
    '<parts name="p"><parts name="b"/></parts><parts name="q"><parts name="a"/></parts>',
  ],
  ["an object is added", '<parts name="a"/>', '<parts name="a"/><parts name="b"/>'],
  ["an object is in another feature", '<parts name="a"/>', '<notes name="b"/>'],
  ["an id is another", '<parts xmi:id="a"/>', '<parts xmi:id="b"/>'],
  ["a value is not valid", '<parts size="1"/>', '<parts size="one"/>'],
])("there is no guess if %s", (_, before, after) => {
  expect(guess(before, after).edits).toBeUndefined();
});

test("an object that only its place pairs is reported as a guess", () => {
  const { stored, edits } = guess('<parts size="1"/><parts size="2"/>', '<parts size="1"/><parts text="new"/>');
  expect(edits?.guessed).toEqual([stored.document.find("//@parts.1")]);
});
