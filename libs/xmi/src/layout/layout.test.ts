/** Whatever way a file is written in, it comes back so, and its model is the same. */
import { readFileSync } from "node:fs";
import { Metamodel, noteEntry, Sequence, UNWRITTEN, type Note } from "@orrery/model";
import fc from "fast-check";
import { SaxesParser } from "saxes";
import { describe, expect, test } from "vitest";
import { Document, linkFiles, parseFile, ProvisionalMetamodel, readPackages, writeDocument } from "../index.js";

const ECORE = readFileSync(new URL("../../../../test/interop/fixtures/metamodel/shop.ecore", import.meta.url), "utf8");
const metamodel = new ProvisionalMetamodel(Metamodel.EMPTY);
metamodel.add(readPackages([{ name: "shop.ecore", text: ECORE }], Metamodel.EMPTY));

function load(text: string) {
  let serial = 0;
  const parsed = parseFile({ name: "file", path: "/a.shop", text }, metamodel, () => `o${serial++}`);
  const [file = parsed] = linkFiles([parsed], metamodel.current).files;
  const objects = new Map(file.objects.map((object) => [object.id, object]));
  const document = new Document(file.path, file.roots, (id) => objects.get(id));
  const write = (notes?: readonly Note[]) => writeDocument(document, () => document, metamodel.current, { notes });
  return { file, write, written: () => write(file.notes) };
}

const HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n';
const XMI = 'xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI"';
const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const SHOP = 'xmlns:shop="urn:example:shop"';
const shop = (body: string, more = "") => `${HEAD}<shop:Shop ${XMI} ${more}${SHOP}>\n${body}\n</shop:Shop>\n`;

describe("XMI-7 XMI-8 a file comes back as it was", () => {
  test.for<[string, string]>([
    [
      "comments in every place",
      shop(
        '  <!-- a -->\n  <!-- a -->\n  <items/> <!-- b -->\n  <?pi c?>\n  <makers code="m">\n    <!-- d -->\n  </makers>\n  <!-- e -->',
      ),
    ],
    [
      "a prolog and an epilog",
      `${HEAD}\n<!--Version_1-->\n<!DOCTYPE shop>\n<?style x?>\n<shop:Shop ${XMI} ${SHOP}/>\n<!-- end -->`,
    ],
    ["no declaration and no line ends", `<shop:Shop ${SHOP}><items name="a"><tags>t</tags></items></shop:Shop>`],
    [
      "extensions between children",
      shop('  <items/>\n  <xmi:Extension extender="x">\n    <a b="&amp;"/>\n  </xmi:Extension>\n  <items/>'),
    ],
    [
      "documentation beside a root",
      `${HEAD}<xmi:XMI ${XMI} ${SHOP}>\n  <xmi:Documentation exporter="x"/>\n  <shop:Shop/>\n</xmi:XMI>\n`,
    ],
    ["a wrapper around one root", `${HEAD}<xmi:XMI ${XMI} ${SHOP}>\n  <!-- a -->\n  <shop:Shop/>\n</xmi:XMI>\n`],
    ["foreign attributes", shop('  <items xmi:uuid="u" name="a" x:name="b" xml:lang="en"/>', 'xmlns:x="urn:x" ')],
    [
      "details of a link and a value",
      shop(
        '  <items>\n    <tags xml:lang="en">t</tags>\n  </items>\n  <offers href="b.shop#x" xmi:uuid="u">\n    <xmi:Extension/>\n  </offers>',
      ),
    ],
    ["stray text", shop("  <items>odd &amp; <![CDATA[<even>]]></items>")],
    [
      "a reference into an extension",
      shop('  <branches offers="far"/>\n  <xmi:Extension>\n    <thing xmi:id="far"/>\n  </xmi:Extension>'),
    ],
    [
      "unused and inner declarations",
      shop(`  <items xmlns:s="urn:example:shop" xsi:type="s:Item"/>`, `${XSI} xmlns:zz="urn:unused" `),
    ],
    ["a default namespace", `${HEAD}<Shop xmlns="urn:example:shop" ${XMI}>\n  <items/>\n</Shop>\n`],
    ["schema locations", shop("  <items/>", `${XSI} xsi:schemaLocation="urn:example:shop shop.ecore" `)],
    ["written defaults", shop('  <branches motto="Welcome"/>\n  <branches/>\n  <items serial="0" maker="" tags=""/>')],
    [
      "odd spellings",
      shop('  <items stock="007" price="1.50">\n    <weights>1</weights>\n    <weights>2.50</weights>\n  </items>'),
    ],
    [
      "a list in an attribute, and a single value in an element",
      shop('  <items tags="a b">\n    <name><![CDATA[<x>]]></name>\n  </items>'),
    ],
    ["one end of a two-way reference", shop('  <items xmi:id="i"/>\n  <makers code="m" products="i"/>')],
    ["positions in the place of keys", shop('  <items name="a"/>\n  <branches offers="//@items.0"/>')],
    ["paths in the place of ids", shop('  <items xmi:id="i" name="a"/>\n  <branches offers="//@items[name=\'a\']"/>')],
    ["a link to the file itself", shop('  <items xmi:id="i"/>\n  <offers href="./a.shop#i"/>')],
    ["an id with a colon", shop('  <items xmi:id="a:b"/>\n  <offers href="#a:b"/>')],
    ["a container that is named", shop('  <branches xmi:id="a">\n    <branches parent="a"/>\n  </branches>')],
    ["idrefs", shop('  <items xmi:id="i"/>\n  <offers xmi:idref="i"/>')],
    ["one id twice", shop('  <items xmi:id="i"/>\n  <branches offers="i"/>\n  <flagship xmi:id="i"/>')],
  ])("with %s", ([, text]) => expect(load(text).written()).toBe(text));

  const space = fc.constantFrom("", "\n", "\n  ", "\r\n\t", " ", "\n\n    ");
  const gap = fc.constantFrom(" ", " ", "\n    ", "  ", "\r\n\t");
  const markup = fc.constantFrom("", "", "", "<!-- c -->", "<?p d?>", '<xmi:Extension e="1"><f/></xmi:Extension>');
  const style = fc.record({
    quote: fc.constantFrom('"', "'"),
    greater: fc.constantFrom(">", "&gt;", "&#62;"),
    accent: fc.constantFrom("é", "&#xe9;", "&#xE9;", "&#233;"),
    end: fc.constantFrom("/>", " />", "pair"),
    type: fc.constantFrom("", "xmi:type", "xsi:type"),
    gaps: fc.array(gap, { minLength: 5, maxLength: 5 }),
    order: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 }),
    lead: space,
    markup,
    markupLead: space,
  });
  type Style = typeof style extends fc.Arbitrary<infer T> ? T : never;

  function element(index: number, { quote, greater, accent, end, type, gaps, order, ...more }: Style): string {
    const isItem = index % 3 !== 2;
    const [name, className] = isItem ? ["items", "Item"] : ["branches", "Shop"];
    const attributes = [
      type && [type, `shop:${className}`],
      ["xmi:id", `e${index}`],
      ["name", `a${greater}${accent}&amp;${index}`],
      isItem ? ["stock", `${index}`] : ["offers", "e0"],
    ];
    const written = order.map((at, place) => {
      const attribute = attributes[at];
      return attribute ? `${gaps[place]}${attribute[0]}=${quote}${attribute[1]}${quote}` : "";
    });
    const before = more.markup && more.markupLead + more.markup;
    return `${before}${more.lead}<${name}${written.join("")}${end === "pair" ? `></${name}>` : end}`;
  }

  test("in any mixture of styles, and its canonical form does not depend on them", () => {
    const plain: Style = {
      quote: '"',
      greater: ">",
      accent: "é",
      end: "/>",
      type: "",
      gaps: Array(5).fill(" "),
      order: [0, 1, 2, 3],
      lead: "\n  ",
      markup: "",
      markupLead: "",
    };
    const file = (styles: Style[], tail: string) =>
      `${HEAD}<shop:Shop ${XMI} ${XSI} ${SHOP}>${styles.map((each, index) => element(index, each)).join("")}${tail}</shop:Shop>\n`;
    const property = fc.property(fc.array(style, { minLength: 1, maxLength: 9 }), space, (styles, tail) => {
      const text = file(styles, tail);
      const loaded = load(text);
      expect(loaded.written()).toBe(text);
      expect(loaded.write()).toBe(
        load(
          file(
            styles.map(() => plain),
            "\n",
          ),
        ).write(),
      );
    });
    fc.assert(property, { seed: 7436, numRuns: 300 });
  });
});

test("XMI-12 whatever notes a client stores, an export is well-formed and has no attribute that they smuggle in", () => {
  const text = fc.constantFrom(
    "",
    "a",
    " ",
    "\n",
    '"',
    "'",
    "<",
    "&",
    'x" evil="1',
    "x' evil='1",
    " evil='1'/>",
    "</items><items evil='1'>",
    "--><a evil='1'/><!--",
    "a:b:c",
    "xmlns",
    "yes",
    "pair",
  );
  const aspects = [
    "declaration",
    "lineEnd",
    "indent",
    "width",
    "xmiVersion",
    "quote",
    "empty",
    "emptyValue",
    "name",
    "prefix",
    "file",
    "qualifier",
    "escape",
    "digits",
    "real",
    "attributes",
  ];
  const rule = fc.constantFrom(
    "lead 1",
    "tail 0",
    "gap name",
    "declares ",
    "name Item.name",
    "escape attribute &",
    'escape attribute "',
  );
  const note = fc.oneof<fc.Arbitrary<Note>[]>(
    fc.record({
      kind: fc.constant("layout"),
      rules: fc.dictionary(fc.constantFrom(...aspects), fc.record({ "": text }, { noNullPrototype: true })),
    }),
    fc.record({ kind: fc.constant("exception"), rule, value: text, subjects: fc.constant(["/", "o1", "o2"]) }),
    fc.record({ kind: fc.constant("namespace"), prefix: text, uri: text, always: fc.boolean() }),
    fc.record({
      kind: fc.constant("markup"),
      text,
      place: fc.constantFrom("inside", "before", "prolog", "epilog"),
      repeat: fc.constant(0),
    }),
    fc.record({ kind: fc.constant("attribute"), name: text, text }),
    fc.record({ kind: fc.constant("prefix"), prefix: text, uri: text }),
    fc.record({ kind: fc.constant("element"), name: text, namespace: text }),
    fc.record({ kind: fc.constant("location"), namespace: text, uri: text }),
    fc.record({
      kind: fc.constant("detail"),
      feature: fc.constant("tags"),
      key: fc.constant("t"),
      attributes: fc.array(text),
      text,
    }),
  );
  const property = fc.property(
    fc.array(note, { maxLength: 3 }),
    fc.array(note, { maxLength: 2 }),
    (ofFile, ofObjects) => {
      const { file, write } = load(shop('  <items name="a&amp;&quot;">\n    <tags>t</tags>\n  </items>'));
      for (const object of file.objects)
        object.values[object.class.slotOf(UNWRITTEN)] = Sequence.of(ofObjects.map(noteEntry));
      let written: string;
      try {
        written = write([...file.notes, ...ofFile]);
      } catch (thrown) {
        return void expect((thrown as Error).message).toMatch(/^\/a.shop cannot be exported: /);
      }
      const parser = new SaxesParser();
      parser.on("opentag", ({ attributes }) => expect(attributes).not.toHaveProperty("evil"));
      parser.write(written).close();
    },
  );
  fc.assert(property, { seed: 7436, numRuns: 600 });
});
