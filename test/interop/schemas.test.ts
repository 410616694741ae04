/** Files that EMF reads by the ExtendedMetaData annotations of their metamodel. */
import { meta, resolveObject, type ModelObject } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { describe, expect, test } from "vitest";
import { listOf } from "../behaviour/realms.js";
import { annotation, attribute, CHILDREN, DERIVED, featureMap, MANY, reference } from "./metamodel-text.js";
import { eClass, ecore, folderOf, XMI } from "./plugins.js";
import { saved, useRepositories } from "./shops.js";

const newRepository = useRepositories();
const WRAPPERS = "http:///org/eclipse/sphinx/emf/serialization/XMLPersistenceMappingExtendedMetaData";
const OWN = "##targetNamespace";
const element = (name: string, more = {}) => ({ kind: "element", name, namespace: OWN, ...more });
const global = (name: string, type: string, more = {}) =>
  reference(name, type, `upperBound="-2" containment="true" ${DERIVED}`, element(name, more));
const MIXED = featureMap("mixed", { kind: "elementWildcard", name: ":mixed" });
const ID = attribute("id", "EString", 'iD="true"', { kind: "attribute", name: "id" });

const MENU = ecore(
  "menu",
  "urn:menu",
  [
    eClass(
      "DocumentRoot",
      annotation({ name: "", kind: "mixed" }) +
        MIXED +
        global("menu", "Menu") +
        global("dish", "Dish") +
        global("soup", "Soup", { affiliation: "dish" }) +
        global("broth", "Soup", { affiliation: "soup" }),
    ),
    eClass(
      "Menu",
      annotation({ name: "menuType", kind: "elementOnly" }) +
        attribute("title", "EString", "", element("heading")) +
        featureMap("dishGroup", { kind: "group", name: "dish:group", namespace: OWN }) +
        reference("dishes", "Dish", `${CHILDREN} ${DERIVED}`, element("dish", { group: "dish:group" })) +
        reference("specials", "Dish", MANY, element("special")) +
        featureMap("any", { kind: "elementWildcard", wildcards: "##other", name: ":4", processing: "lax" }) +
        attribute("days", "EInt", MANY, { kind: "attribute", name: "days" }) +
        featureMap("anyAttribute", { kind: "attributeWildcard", wildcards: "##other", name: ":6" }),
    ),
    eClass(
      "Dish",
      annotation({ name: "dishType", kind: "elementOnly" }) +
        ID +
        reference("about", "Prose", 'containment="true"', element("about")) +
        reference("price", "Price", 'containment="true"', element("price")) +
        reference("goesWith", "Dish", "", { kind: "attribute", name: "with" }) +
        attribute("origin", "ecore:EDataType http://www.eclipse.org/emf/2003/XMLType#//QName", "", {
          kind: "attribute",
        }),
    ),
    eClass("Soup", annotation({ name: "soupType" }), "#//Dish"),
    eClass("Cake", annotation({ name: "cakeType" }), "#//Dish"),
    eClass(
      "Prose",
      annotation({ name: "prose", kind: "mixed" }) +
        MIXED +
        attribute("bold", "EString", `${MANY} ${DERIVED}`, element("b")),
    ),
    eClass(
      "Price",
      annotation({ name: "priceType", kind: "simple" }) +
        attribute("value", "EDouble", 'lowerBound="1"', { kind: "simple", name: ":0" }) +
        attribute("currency", "EString", "", { kind: "attribute", name: "currency" }),
    ),
  ].join("\n"),
);

const LUNCH = `<?xml version="1.0" encoding="UTF-8"?>
<menu xmlns="urn:menu" xmlns:geo="urn:geo" xmlns:m="urn:menu" xmlns:x="urn:x" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" days="1 5" x:rating="good">
    <heading>Lunch &amp; more</heading>
    <soup id="leek" origin="geo:Wales">
        <about>Very <b>hot</b>,<!-- true --> and <![CDATA[<thick>]]>
 too</about>
        <price currency="EUR">4</price>
    </soup>
    <broth id="clear" with="leek"/>
    <dish xsi:type="cakeType" id="tart"/>
    <special>tart</special>
    <x:advert size="big"><x:line/></x:advert>
</menu>
`;

async function lunch() {
  const repository = await newRepository();
  const metamodels = [folderOf({ "menu.ecore": MENU })];
  const result = await importFiles(repository.session, { files: [saved("lunch.xml", LUNCH)], metamodels });
  return { ...repository, result };
}

describe("XMI-10 a document that follows a schema", () => {
  test("is read as objects, and comes back as it was", async () => {
    const { session, exported, result } = await lunch();
    expect(result).toMatchObject({ resources: ["/lunch.xml"], objects: 7, warnings: [], unresolved: [] });
    const view = await session.openView();
    const menu = (await resolveObject(view, "lunch.xml#/")).menu as ModelObject[];
    const { title, days, dishes, specials, any, anyAttribute } = menu[0] as Record<string, ModelObject[]>;
    expect([title, [...days]]).toEqual(["Lunch & more", [1, 5]]);
    expect([...dishes].map((dish) => meta(dish).class.name)).toEqual(["Soup", "Soup", "Cake"]);
    expect([specials[0].id, (dishes[1].goesWith as ModelObject).id]).toEqual(["tart", "leek"]);
    expect((dishes[0].price as ModelObject).value).toBe(4);
    expect([...((dishes[0].about as ModelObject).mixed as unknown[])]).toEqual([
      { feature: "text", value: "Very " },
      { feature: "bold", value: "hot" },
      { feature: "text", value: "," },
      { feature: "comment", value: " true " },
      { feature: "text", value: " and " },
      { feature: "cDATA", value: "<thick>" },
      { feature: "text", value: "\n too" },
    ]);
    expect([...any]).toEqual([{ feature: "element", value: '<x:advert size="big"><x:line/></x:advert>' }]);
    expect([...anyAttribute]).toEqual([{ feature: "attribute", value: "x:rating=good" }]);
    expect(await exported("/")).toEqual([LUNCH]);
  });

  test("takes edits, and names a new object by the element for its class", async () => {
    const { session, exported } = await lunch();
    const tx = await session.openTransaction();
    const leek = await resolveObject(tx, "lunch.xml#leek");
    const price = tx.create("Price", { value: 2 });
    listOf(meta(leek).container as ModelObject, "dishes").push(tx.create("Soup", { id: "pea", price, goesWith: leek }));
    ((leek.about as ModelObject).mixed as unknown[])[0] = { feature: "text", value: "Quite <" };
    await tx.commit();
    const added = '    <soup id="pea" with="leek">\n        <price>2</price>\n    </soup>\n    <special>';
    expect(await exported("/")).toEqual([LUNCH.replace("    <special>", added).replace("Very ", "Quite &lt;")]);
  });

  test("writes a required value that is zero", async () => {
    const { session, exported } = await lunch();
    const tx = await session.openTransaction();
    ((await resolveObject(tx, "lunch.xml#leek")).price as ModelObject).value = 0;
    await tx.commit();
    expect(await exported("/")).toEqual([LUNCH.replace(">4<", ">0<")]);
  });

  test("has a conflict where two sides change one foreign attribute", async () => {
    const { session, result } = await lunch();
    const rated = (rating: string) => ({
      files: [saved("lunch.xml", LUNCH.replace('"good"', `"${rating}"`))],
      base: result.base,
    });
    await importFiles(session, rated("great"));
    await expect(importFiles(session, rated("poor"))).rejects.toThrow(/x:rating=good.*x:rating=poor.*x:rating=great/);
  });

  test("keeps the prefix of a qualified name declared in another file", async () => {
    const { session, exported } = await lunch();
    await importFiles(session, { files: [saved("tea.xml", '<menu xmlns="urn:menu" xmlns:geo="urn:other"/>')] });
    const tx = await session.openTransaction();
    const tea = listOf(await resolveObject(tx, "tea.xml#/"), "menu")[0];
    listOf(tea, "dishes").push(await resolveObject(tx, "lunch.xml#leek"));
    await tx.commit();
    expect((await exported("/tea.xml"))[0]).toContain('<soup xmlns:geo="urn:geo" id="leek" origin="geo:Wales">');
    expect((await exported("/lunch.xml"))[0]).toContain('with="tea.xml#leek"');
  });

  test.for(["json", "xmi"] as const)("has the same model after a canonical export as %s", async (format) => {
    const { session, exported } = await lunch();
    const [text] = await exported("/", { format, canonical: true });
    await importFiles(session, { files: [saved("copy.xmi", text)] });
    expect(await exported("/copy.xmi", { format, canonical: true })).toEqual([text]);
    expect(text).toContain("thick");
  });
});

describe("XMI-10", () => {
  const PANTRY = (packageDetails?: Record<string, string>) =>
    ecore(
      "pantry",
      "urn:pantry",
      annotation(packageDetails) +
        eClass(
          "Pantry",
          annotation({ name: "store" }) +
            reference("jars", "Jar", CHILDREN, { kind: "element", name: "jar" }) +
            attribute("remark", "EString", "", { kind: "element" }),
        ) +
        eClass("Jar", ID + reference("behind", "Jar")),
    );
  const body = '>\n  <jar id="a" behind="b"/>\n  <jar id="b"/>\n  <remark>one\ntwo</remark>\n';

  test.for<[string, string, Record<string, string>?]>([
    ["in a namespace", `<p:store xmlns:p="urn:pantry"${body}</p:store>\n`],
    ["in none", `<store${body}</store>\n`, { qualified: "false" }],
  ])("classes and features %s have their XML names", async ([, text, details]) => {
    const { session, exported } = await newRepository();
    const metamodels = [folderOf({ "pantry.ecore": PANTRY(details) })];
    expect(await importFiles(session, { files: [saved("a.xml", text)], metamodels })).toMatchObject({ objects: 3 });
    expect((await resolveObject(await session.openView(), "a.xml#/")).remark).toBe("one\ntwo");
    expect(await exported("/")).toEqual([text]);
    expect((await exported("/", { canonical: true }))[0]).toMatch(/<pantry:Pantry .*<jars id="a"/s);
  });

  test("wrapper elements hold elements that are named after their classes", async () => {
    const { session, exported } = await newRepository();
    const wrapped = (suffix = "") =>
      annotation({ featureWrapperElement: "true", classifierElement: "true", classifierNameSuffix: suffix }, WRAPPERS);
    const classes =
      eClass(
        "List",
        annotation({ name: "LIST" }) +
          reference("tasks", "Task", `${CHILDREN} unsettable="true"`, element("TASKS"), wrapped()),
      ) +
      eClass(
        "Task",
        annotation({ name: "TASK" }) + ID + reference("after", "Task", MANY, element("AFTER"), wrapped("-REF")),
      ) +
      eClass("Chore", annotation({ name: "CHORE" }), "#//Task");
    const text = (tasks: string) =>
      `<LIST xmlns="urn:list">\n  <TASKS${tasks && `>\n${tasks}\n  </TASKS`}${tasks ? "" : "/"}>\n</LIST>\n`;
    const tasks =
      '    <CHORE id="a"/>\n    <TASK id="b">\n      <AFTER>\n        <CHORE-REF>a</CHORE-REF>\n      </AFTER>\n    </TASK>';
    const metamodels = [folderOf({ "list.ecore": ecore("list", "urn:list", classes) })];
    await importFiles(session, { files: [saved("a.xml", text(tasks))], metamodels });
    expect(await exported("/")).toEqual([text(tasks)]);
    const tx = await session.openTransaction();
    expect(listOf(await resolveObject(tx, "a.xml#b"), "after")[0].id).toBe("a");
    listOf(await resolveObject(tx, "a.xml#/"), "tasks").length = 0;
    await tx.commit();
    expect(await exported("/")).toEqual([text("")]);
    expect(await importFiles(session, { files: [saved("a.xml", text(""))] })).toMatchObject({ committed: false });
  });

  test.for([
    ["an annotation gives a containment that name", { kind: "element", name: "step" }],
    ["only generated code knows their containment", undefined],
  ] as const)("children under a transient feature's name are objects, where %s", async ([, details]) => {
    const { session, exported } = await newRepository();
    const recipe = eClass(
      "Recipe",
      reference("step", "Step", `${MANY} ${DERIVED}`) +
        reference("ownedStep", "Step", CHILDREN, details) +
        reference("last", "Step"),
    );
    const metamodels = [folderOf({ "r.ecore": ecore("r", "urn:r", recipe + eClass("Step")) })];
    const text = `<r:Recipe ${XMI} xmlns:r="urn:r" last="b">\n  <step xmi:id="a"/>\n  <step xmi:id="b"/>\n</r:Recipe>\n`;
    expect(await importFiles(session, { files: [saved("a.xmi", text)], metamodels })).toMatchObject({ objects: 3 });
    const root = await resolveObject(await session.openView(), "a.xmi#/");
    expect(listOf(root, "ownedStep")[1] === root.last).toBe(true);
    expect(await exported("/")).toEqual([text]);
  });
});
