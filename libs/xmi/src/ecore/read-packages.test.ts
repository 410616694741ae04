import { ECORE_URI, Metamodel, preparePackages } from "@orrery/model";
import { describe, expect, it } from "vitest";
import { XML_TYPE_URI } from "./built-in-packages.js";
import { readPackages } from "./read-packages.js";

const NAMESPACES = `xmlns:e="${ECORE_URI}" xmlns:x="http://www.omg.org/XMI" xmlns:s="http://www.w3.org/2001/XMLSchema-instance"`;
const SCHEMA = "http:///org/eclipse/emf/ecore/util/ExtendedMetaData";

function ecore(name: string, body: string): string {
  return `<e:EPackage ${NAMESPACES} name="${name}" nsURI="urn:${name}">\n${body}</e:EPackage>`;
}

function eClass(name: string, attributes = "", body = ""): string {
  return `<eClassifiers s:type="e:EClass" name="${name}" ${attributes}>${body}</eClassifiers>`;
}

function register(files: Record<string, string>, known = Metamodel.EMPTY): Metamodel {
  const sources = Object.entries(files).map(([name, text]) => ({ name, text }));
  return known.with(preparePackages(known, readPackages(sources, known)));
}

describe("readPackages", () => {
  it("XMI-3 reads values as elements, hrefs, ids, positions and several roots", () => {
    const metamodel = register({
      "two.ecore": `<x:XMI ${NAMESPACES}>
        <x:Documentation contact="nobody"/>
        <e:EPackage nsURI="urn:two"><name>two</name>
          <eClassifiers x:type="e:EClass" x:id="shelf" name="Shelf">
            <eStructuralFeatures s:type="e:EReference" name="books" upperBound="-1" containment="TRUE"
              eKeys="/1/Book/title" eOpposite="#/1/@eClassifiers.0/@eStructuralFeatures.1">
              <eType s:type="e:EClass" href="#/1/Book"/>
            </eStructuralFeatures>
          </eClassifiers>
        </e:EPackage>
        <e:EPackage name="helper">${eClass(
          "Book",
          "",
          `<eStructuralFeatures s:type="e:EAttribute" name="title" eType="e:EDataType ${ECORE_URI}#//EString"/>
           <eStructuralFeatures s:type="e:EReference" name="shelf" eType="shelf" eOpposite="#//Shelf/books"/>`,
        )}</e:EPackage>
      </x:XMI>`,
    });
    expect(metamodel.packages.map(({ nsUri }) => nsUri)).toEqual(["urn:two", "urn:two/helper"]);
    const books = metamodel.requireClass("two:Shelf").feature("books");
    expect(books).toMatchObject({ many: true, containment: true, descriptor: { keys: ["title"] } });
    expect(books?.opposite).toBe(metamodel.requireClass("Book").feature("shelf"));
  });

  it("LOB-1 takes the repository's large types, and CDO's", () => {
    const attribute = (name: string, type: string): string =>
      `<eStructuralFeatures s:type="e:EAttribute" name="${name}" eType="${type}"/>`;
    const features = attribute("a", "urn:orrery:resource#//LargeText") + attribute("b", "#//Blob");
    const blob =
      '<eClassifiers s:type="e:EDataType" name="Blob" instanceClassName="org.eclipse.emf.cdo.common.lob.CDOBlob"/>';
    const metamodel = register({ "a.ecore": ecore("a", eClass("Page", "", features) + blob) });
    expect(metamodel.requireClass("Page").features.map(({ kind }) => kind)).toEqual(["largeText", "largeBinary"]);
  });

  it("META-2 links files by path, file name and URI, with each other and with registered packages", () => {
    const base = ecore(
      "base",
      `<eSubpackages name="sub" nsURI="urn:base#sub">${eClass("A")}${eClass("B")}</eSubpackages>`,
    );
    const user = ecore("user", eClass("C", `eSuperTypes="platform:/plugin/p/base.ecore#//sub/A urn:base#//sub/B"`));
    const together = register({ "user.ecore": user, "other/base.ecore": base });
    const inTurn = register({ "user.ecore": user }, register({ "base.ecore": base }));
    for (const metamodel of [together, inTurn]) {
      expect(metamodel.requireClass("C").descriptor.superTypes).toEqual(["urn:base#sub#A", "urn:base#sub#B"]);
      expect(metamodel.package("urn:base#sub")?.parent).toBe("urn:base");
    }
  });

  it("META-2 erases generics and keeps their text", () => {
    const box = `<eTypeParameters name="T"><eBounds eClassifier="#//Item"/></eTypeParameters>
      <eStructuralFeatures s:type="e:EReference" name="item"><eGenericType eTypeParameter="#//Box/T"/></eStructuralFeatures>`;
    const crate = `<eGenericSuperTypes eClassifier="#//Box"><eTypeArguments eClassifier="#//Item"/></eGenericSuperTypes>`;
    const metamodel = register({ g: ecore("g", eClass("Item") + eClass("Box", "", box) + eClass("Crate", "", crate)) });
    const crateClass = metamodel.requireClass("Crate");
    expect(crateClass.descriptor.genericSuperTypes).toEqual(["urn:g#Box<urn:g#Item>"]);
    expect(crateClass.feature("item")?.descriptor).toMatchObject({ type: "urn:g#Item", genericType: "T" });
    expect(metamodel.requireClass("Box").descriptor.typeParameters).toEqual(["T extends urn:g#Item"]);
  });

  it("META-2 reads feature maps and custom data types", () => {
    const schema = (key: string, value: string): string =>
      `<eAnnotations source="${SCHEMA}"><details key="${key}" value="${value}"/></eAnnotations>`;
    const attribute = (name: string, rest: string, body = ""): string =>
      `<eStructuralFeatures s:type="e:EAttribute" name="${name}" upperBound="-1" ${rest}>${body}</eStructuralFeatures>`;
    const features =
      attribute("all", `eType="Ecore.ecore#//EFeatureMapEntry"`, schema("name", "group:0")) +
      attribute("counts", `derived="true" transient="true" eType="#//Count"`, schema("group", "#group:0")) +
      attribute("colours", `eType="#//Colour"`) +
      attribute("weights", `eType="#//Weight"`);
    const dataTypes = `<eClassifiers s:type="e:EDataType" name="Count">${schema("baseType", `${XML_TYPE_URI}#int`)}</eClassifiers>
      <eClassifiers s:type="e:EDataType" name="Colour" instanceClassName="java.awt.Color"/>
      <eClassifiers s:type="e:EDataType" name="Weight" instanceTypeName="float"/>`;
    const type = register({ m: ecore("m", eClass("A", "", features) + dataTypes) }).requireClass("A");
    expect(type.features.map(({ kind }) => kind)).toEqual(["entry", "int", "string", "float"]);
    expect(type.feature("counts")?.group).toBe(type.feature("all"));
  });

  it("META-1 brings the built-in packages that are needed and not yet known", () => {
    const text = ecore("b", eClass("A", `eSuperTypes="${ECORE_URI}#//ENamedElement ${XML_TYPE_URI}#//AnyType"`));
    const metamodel = register({ text });
    expect(metamodel.packages.map(({ nsUri }) => nsUri)).toEqual([ECORE_URI, XML_TYPE_URI, "urn:b"]);
    expect(metamodel.requireClass("EReference").feature("resolveProxies")?.defaultValue).toBe(true);
    expect(readPackages([{ name: "text", text }], metamodel)).toHaveLength(1);
  });

  it.each([
    ["malformed", "<eClassifiers"],
    ["no class of Ecore", `<eClassifiers name="A"/>`],
    ['no feature "colour"', eClass("A", `colour="red"`)],
    ["true or false", eClass("A", `abstract="maybe"`)],
    ["nothing at #//B", eClass("A", `eSuperTypes="#//B"`)],
    ["Give its .ecore file", eClass("A", `eSuperTypes="gone.ecore#//B"`)],
    ["used twice", eClass("A") + eClass("A")],
  ])("XMI-3 refuses a file with its place and %j", (cause, body) => {
    const read = (): Metamodel => register({ "bad.ecore": ecore("bad", body) });
    expect(read).toThrow(cause);
    const problems = [expect.objectContaining({ file: "bad.ecore", line: 2 })];
    expect(read).toThrow(expect.objectContaining({ code: "INVALID_FILE", problems }));
  });
});
