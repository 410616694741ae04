/** The dialects of the tools that Orrery knows. docs/projects.md describes their form. */
import { pb } from "@orrery/protocol";

type Table = Record<
  string,
  {
    readonly aliases?: string[];
    readonly foreignNamespaces?: string[];
    readonly elements?: Record<string, Partial<pb.DialectEntry>>;
  }
>;

const NOTATIONS = ["1.0.0", "1.0.1", "1.0.2", "1.0.3"].map(
  (version) => `http://www.eclipse.org/gmf/runtime/${version}/notation`,
);

/** Each version of GMF's notation renames the same features, and reads the files of the older versions. */
const GMF: Table = Object.fromEntries(
  NOTATIONS.map((nsUri, index) => [
    nsUri,
    {
      aliases: NOTATIONS.slice(0, index),
      elements: {
        "View.persistedChildren": { xmlName: "children" },
        "Diagram.persistedEdges": { xmlName: "edges" },
      },
    },
  ]),
);

const SIRIUS: Table = {
  "http://www.eclipse.org/sirius/1.1.0": {
    elements: {
      "DAnalysis.semanticResources": { uri: true },
      "DRepresentationDescriptor.repPath": { uri: true },
      "DRepresentationDescriptor.changeId": { timeStamp: true },
    },
  },
};

const UML2: Table = {
  "http://www.eclipse.org/uml2/5.0.0/UML": {
    aliases: [
      ...["2.0.0", "2.1.0", "3.0.0", "4.0.0"].map((version) => `http://www.eclipse.org/uml2/${version}/UML`),
      ...["2.1", "2.1.1", "2.2"].map((version) => `http://schema.omg.org/spec/UML/${version}`),
      ...["20090901", "20100901", "20110701", "20131001", "20161101"].map(
        (date) => `http://www.omg.org/spec/UML/${date}`,
      ),
    ],
    // Enterprise Architect and MagicDraw apply profiles that exist only inside the tool.
    foreignNamespaces: [
      "http://www.sparxsystems.com/profiles/",
      "http://www.magicdraw.com/",
      ...["20110701", "20131001"].map((date) => `http://www.omg.org/spec/UML/${date}/MagicDrawProfile`),
    ],
    elements: {
      "Activity.node": { unionOf: ["ownedNode", "structuredNode"] },
      "Activity.group": { unionOf: ["ownedGroup", "structuredNode"] },
    },
  },
  "http://www.eclipse.org/uml2/5.0.0/Types": { aliases: ["http://www.eclipse.org/uml2/4.0.0/Types"] },
};

const EMF: Table = {
  "http://www.eclipse.org/emf/2002/GenModel": {
    elements: {
      "GenModel.foreignModel": { uri: true },
      GenPackage: { namedBy: "ecorePackage" },
      GenClass: { namedBy: "ecoreClass" },
      GenEnum: { namedBy: "ecoreEnum" },
      GenEnumLiteral: { namedBy: "ecoreEnumLiteral" },
      GenDataType: { namedBy: "ecoreDataType" },
      GenFeature: { namedBy: "ecoreFeature" },
      GenOperation: { namedBy: "ecoreOperation" },
      GenParameter: { namedBy: "ecoreParameter" },
      GenTypeParameter: { namedBy: "ecoreTypeParameter" },
    },
  },
};

const ARCHI: Table = {
  "http://www.archimatetool.com/archimate": { aliases: ["http://www.bolton.ac.uk/archimate"] },
};

const BPMN: Table = Object.fromEntries(
  ["BPMN/20100524/MODEL", "BPMN/20100524/DI", "DD/20100524/DI", "DD/20100524/DC"].map((path) => [
    `http://www.omg.org/spec/${path}-XMI`,
    { aliases: [`http://www.omg.org/spec/${path}`] },
  ]),
);

/** Converts a table to dialects. The table gives the aliases and the element entries of each namespace URI. */
export function dialectsOf(table: Table): pb.Dialect[] {
  return Object.entries(table).map(([nsUri, { aliases, foreignNamespaces, elements = {} }]) => {
    const entries = Object.entries(elements).map(([element, entry]) => ({ ...entry, element }));
    return pb.Dialect.fromPartial({ nsUri, aliases, foreignNamespaces, entries });
  });
}

export const BUILT_IN_DIALECTS: readonly pb.Dialect[] = [GMF, SIRIUS, UML2, EMF, ARCHI, BPMN].flatMap(dialectsOf);
