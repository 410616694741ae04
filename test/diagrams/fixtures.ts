/** Cut-down metamodels of GMF, Sirius and UML, and one small diagram each in the forms of Papyrus and Sirius. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { meta, resolveObject, type ModelObject, type Session, type View } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { temporaryFolder } from "../harness/index.js";
import { attribute, CHILDREN, MANY, reference } from "../interop/metamodel-text.js";

const NAMESPACES = {
  notation: "http://www.eclipse.org/gmf/runtime/1.0.3/notation",
  sirius: "http://www.eclipse.org/sirius/1.1.0",
  uml: "https://example.org/uml",
};
const XML =
  'xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const ANY = "ecore:EClass http://www.eclipse.org/emf/2002/Ecore#//EObject";
const CHILD = 'containment="true"';

const texts = (...names: string[]): string[] => names.map((name) => attribute(name));
const integer = (name: string, initial = 0): string => attribute(name, "EInt", `defaultValueLiteral="${initial}"`);
const VISIBLE = attribute("visible", "EBoolean", 'defaultValueLiteral="true"');

/** A key is a class's name, followed by that of its supertype if it has one. */
const CLASSES: Record<keyof typeof NAMESPACES, Record<string, string[]>> = {
  notation: {
    View: [
      ...texts("type", "description", "routing"),
      VISIBLE,
      integer("fillColor", 16777215),
      reference("element", ANY),
      reference("persistedChildren", "View", CHILDREN),
      reference("layoutConstraint", "Location", CHILD),
    ],
    "Diagram View": [attribute("name"), reference("persistedEdges", "Edge", CHILDREN)],
    "Shape View": [],
    "BasicCompartment View": [],
    "Edge View": [
      reference("source", "View"),
      reference("target", "View"),
      reference("bendpoints", "Bendpoints", CHILD),
      reference("sourceAnchor", "Anchor", CHILD),
    ],
    Location: [integer("x"), integer("y")],
    "Bounds Location": [integer("width", -1), integer("height", -1)],
    Bendpoints: texts("points"),
    Anchor: texts("id"),
  },
  sirius: {
    DRepresentationDescriptor: [...texts("name", "repPath", "changeId"), reference("target", ANY)],
    DDiagram: [
      attribute("uid", "EString", 'iD="true"'),
      reference("target", ANY),
      reference("ownedAnnotationEntries", "AnnotationEntry", CHILDREN),
      reference("ownedDiagramElements", "DDiagramElement", CHILDREN),
    ],
    AnnotationEntry: [reference("data", ANY, CHILD)],
    DDiagramElement: [
      attribute("name"),
      VISIBLE,
      reference("target", ANY),
      reference("ownedStyle", "Style", CHILD),
      reference("ownedBorderedNodes", "DNode", CHILDREN),
      reference("ownedDiagramElements", "DDiagramElement", CHILDREN),
    ],
    "DNode DDiagramElement": [],
    "DEdge DDiagramElement": [],
    "DDiagramElementContainer DDiagramElement": [],
    Style: texts("color", "strokeColor", "lineStyle", "targetArrow", "labelPosition"),
  },
  uml: {
    Element: [...texts("name", "visibility"), reference("owned", "Element", CHILDREN)],
    "Class Element": [],
    "Generalization Element": [],
    "Property Element": [reference("type", "Element"), attribute("aggregation")],
    "Association Element": [reference("memberEnd", "Property", MANY)],
  },
};

export function ecore(name: keyof typeof NAMESPACES): string {
  const classes = Object.entries(CLASSES[name]).map(([key, features]) => {
    const [own, parent] = key.split(" ");
    const supertype = parent ? `eSuperTypes="#//${parent}"` : "";
    return `<eClassifiers xsi:type="ecore:EClass" name="${own}" ${supertype}>${features.join("")}</eClassifiers>`;
  });
  return `<ecore:EPackage ${XML} xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore" name="${name}" nsPrefix="${name}"
    nsURI="${NAMESPACES[name]}">${classes.join("\n")}</ecore:EPackage>`;
}

function file(content: string): string {
  const namespaces = Object.entries(NAMESPACES).map(([prefix, uri]) => `xmlns:${prefix}="${uri}"`);
  return `<?xml version="1.0" encoding="UTF-8"?>\n<xmi:XMI ${XML} ${namespaces.join(" ")}>${content}</xmi:XMI>`;
}

const link = (feature: string, id: string): string => `<${feature} xmi:type="uml:Element" href="rail.uml#${id}"/>`;
const bounds = (values: string): string => `<layoutConstraint xmi:type="notation:Bounds" ${values}/>`;

const MODEL = `<uml:Element xmi:id="rail" name="Rail">
  <owned xmi:type="uml:Class" xmi:id="train" name="Train">
    <owned xmi:type="uml:Property" xmi:id="speed" name="speed" visibility="private">
      <type xmi:type="uml:Element" href="pathmap://LIBRARY/types.uml#Integer"/>
    </owned>
    <owned xmi:type="uml:Property" xmi:id="engines" name="engines" type="engine" aggregation="composite"/>
  </owned>
  <owned xmi:type="uml:Class" xmi:id="engine" name="Engine"/>
  <owned xmi:type="uml:Class" xmi:id="vehicle" name="Vehicle"/>
  <owned xmi:type="uml:Generalization" xmi:id="isVehicle"/>
  <owned xmi:type="uml:Association" xmi:id="pulls" memberEnd="engines pulled">
    <owned xmi:type="uml:Property" xmi:id="pulled" type="train"/>
  </owned>
</uml:Element>`;

const PAPYRUS = `<notation:Diagram xmi:id="classes" name="Classes">
  <children xmi:type="notation:Shape" xmi:id="trainShape" fillColor="255">
    <children xmi:type="notation:BasicCompartment">
      <children xmi:type="notation:Shape" xmi:id="speedRow">${link("element", "speed")}</children>
    </children>
    ${link("element", "train")}${bounds('x="0" y="200" width="200" height="100"')}
  </children>
  <children xmi:type="notation:Shape" xmi:id="engineShape">${link("element", "engine")}${bounds('x="400" y="200"')}</children>
  <children xmi:type="notation:Shape" xmi:id="vehicleShape">
    ${link("element", "vehicle")}${bounds('x="300" width="100" height="60"')}
  </children>
  <children xmi:type="notation:Shape" xmi:id="libraryShape">
    <element xmi:type="uml:Class" href="pathmap://LIBRARY/types.uml#Clock"/>${bounds('x="600"')}
  </children>
  <children xmi:type="notation:Shape" xmi:id="note" type="Note" description="Draft">${bounds('x="600" y="200"')}</children>
  ${link("element", "rail")}
  <edges xmi:id="isVehicleEdge" source="trainShape" target="vehicleShape">
    ${link("element", "isVehicle")}
    <bendpoints points="[50, 200, -643984, -643984]$[50, 30, -643984, -643984]$[300, 30, -643984, -643984]"/>
  </edges>
  <edges xmi:id="pullsEdge" source="trainShape" target="engineShape">
    <children type="Association_TargetRoleLabel"/>${link("element", "pulls")}<sourceAnchor id="(1.0,0.5)"/>
  </edges>
</notation:Diagram>`;

const SIRIUS = `<sirius:DRepresentationDescriptor xmi:id="descriptor" name="Blocks" repPath="#blocks">${link("target", "rail")}</sirius:DRepresentationDescriptor>
<sirius:DDiagram uid="blocks">
  ${link("target", "rail")}
  <ownedAnnotationEntries><data xmi:type="notation:Diagram" xmi:id="blocksDiagram" type="Sirius" element="blocks">
    <children xmi:id="trainBlock" type="2002" element="dTrain">
      <children type="5006"/>
      <children type="7001">
        <children xmi:id="engineBlock" type="3007" element="dEngine">
          <children type="5003"/><children type="3003" element="engineStyle"/>
          <children xmi:id="speedPort" type="3001" element="dSpeed">${bounds('x="95" y="20" width="10" height="10"')}</children>
          ${bounds('x="15" y="34" width="100" height="50"')}
        </children>
      </children>
      ${bounds('x="100" y="100"')}
    </children>
    <children xmi:id="vehicleBlock" type="2001" element="dVehicle">
      <children type="5002"/>${bounds('x="400" y="140" width="100" height="50"')}
    </children>
    <children xmi:id="hiddenBlock" type="2001" element="dHidden"/>
    <edges xmi:id="flow" element="dFlow" source="speedPort" target="vehicleBlock">
      <children type="6001"/><bendpoints points="[0, 0, -233, 0]$[233, 0, 0, 0]"/>
    </edges>
    <edges xmi:id="hiddenFlow" element="dFlow" source="hiddenBlock" target="vehicleBlock"/>
  </data></ownedAnnotationEntries>
  <ownedDiagramElements xmi:type="sirius:DDiagramElementContainer" xmi:id="dTrain" name="Train">
    ${link("target", "train")}
    <ownedDiagramElements xmi:type="sirius:DNode" xmi:id="dEngine" name="Engine">
      ${link("target", "engine")}<ownedStyle xmi:id="engineStyle" color="1,2,3"/>
      <ownedBorderedNodes xmi:id="dSpeed">${link("target", "speed")}</ownedBorderedNodes>
    </ownedDiagramElements>
  </ownedDiagramElements>
  <ownedDiagramElements xmi:type="sirius:DNode" xmi:id="dVehicle" name="Vehicle">${link("target", "vehicle")}</ownedDiagramElements>
  <ownedDiagramElements xmi:type="sirius:DNode" xmi:id="dHidden" visible="false">${link("target", "pulls")}</ownedDiagramElements>
  <ownedDiagramElements xmi:type="sirius:DEdge" xmi:id="dFlow" name="[km/h]">
    ${link("target", "isVehicle")}<ownedStyle strokeColor="255,0,0" lineStyle="dash" targetArrow="InputFillClosedArrow"/>
  </ownedDiagramElements>
</sirius:DDiagram>`;

const FILES = { "rail.uml": MODEL, "rail.notation": PAPYRUS, "rail.aird": SIRIUS };

/** Imports the files into `/rail`, and returns the ids of their objects by `xmi:id`. */
export async function importRail(session: Session): Promise<Record<string, string>> {
  const folder = temporaryFolder();
  const model = join(folder, "model");
  mkdirSync(model);
  for (const [name, content] of Object.entries(FILES)) writeFileSync(join(model, name), file(content));
  const metamodels = (["notation", "sirius", "uml"] as const).map((name) => {
    writeFileSync(join(folder, `${name}.ecore`), ecore(name));
    return join(folder, `${name}.ecore`);
  });
  await importFiles(session, { files: [model], metamodels, to: "/rail" });
  await using view: View = await session.openView();
  const ids: Record<string, string> = {};
  for (const [name, content] of Object.entries(FILES)) {
    for (const [, id] of content.matchAll(/xmi:id="(\w+)"/g)) {
      ids[id] = meta(await resolveObject(view, `/rail/${name}#${id}`)).id as string;
    }
  }
  return ids;
}

/** Commits an edit of objects that are named by `xmi:id`, and returns the commit's position. */
export async function editRail(
  session: Session,
  ids: Record<string, string>,
  edit: (objects: Record<string, ModelObject>) => unknown,
  branch?: string,
): Promise<number> {
  await using tx = await session.openTransaction({ branch });
  const loaded = await tx.getObjects(Object.values(ids), { depth: Infinity });
  edit(Object.fromEntries(Object.entries(ids).map(([name, id]) => [name, loaded.get(id) as ModelObject])));
  return (await tx.commit()).position;
}
