/** The project that the random test works on, and an editor for its files that shares no code with the product. */
import { posix } from "node:path";
import type { PackageDescription } from "@orrery/client";

const many = { upperBound: -1 };

export const THINGS: PackageDescription = {
  name: "things",
  nsUri: "urn:test:things",
  nsPrefix: "things",
  classes: [
    {
      name: "Thing",
      features: [
        { name: "name", type: "EString" },
        { name: "value", type: "EString" },
        { name: "tags", type: "EString", allowsDuplicates: true, ...many },
        { name: "children", type: "Thing", containment: true, ...many },
        { name: "links", type: "Thing", ...many },
        { name: "uses", type: "Thing", opposite: "usedBy", ...many },
        { name: "usedBy", type: "Thing", opposite: "uses", ...many },
      ],
    },
  ],
};

/** An object of the editor or of the SDK. Its name is unique and never changes. */
export interface Thing {
  id?: string;
  name: string;
  value: string;
  tags: string[];
  children: Thing[];
  links: Thing[];
  uses: Thing[];
  usedBy: Thing[];
}

/** The files by path. A model has one root. The first line of a text is its name, and every other line is a value. */
export interface Project {
  readonly models: Map<string, Thing>;
  readonly texts: Map<string, string[]>;
}

export type Files = Readonly<Record<string, string>>;

const REFERENCES = ["links", "uses", "usedBy"] as const;
const NAMESPACES = 'xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI" xmlns:things="urn:test:things"';

export function newThing(name: string, value: string, id?: string): Thing {
  return { id, name, value, tags: [], children: [], links: [], uses: [], usedBy: [] };
}

export function subtreeOf(thing: Thing): Thing[] {
  return [thing, ...[...thing.children].flatMap(subtreeOf)];
}

export function thingsIn({ models }: Project): Thing[] {
  return [...models.values()].flatMap(subtreeOf);
}

/** Fails for a link that leads nowhere, and for one whose two ends disagree. */
export function load(files: Files): Project {
  const project: Project = { models: new Map(), texts: new Map() };
  const references: { path: string; list: Thing[]; uri: string }[] = [];
  for (const [path, text] of Object.entries(files)) {
    if (path.endsWith(".txt")) {
      project.texts.set(path, text.trimEnd().split("\n"));
      continue;
    }
    const open: Thing[] = [];
    for (const [, closes, element, inner, isEmpty, content] of text.matchAll(/<(\/?)([\w:]+)([^>]*?)(\/?)>([^<]*)/g)) {
      const attributes = new Map([...inner.matchAll(/([\w:]+)="([^"]*)"/g)].map(([, name, value]) => [name, value]));
      const parent = open.at(-1);
      const feature = REFERENCES.find((name) => name === element);
      if (element === "tags") {
        if (!closes) parent.tags.push(content);
      } else if (feature) references.push({ path, list: parent[feature], uri: attributes.get("href") });
      else if (closes) open.pop();
      else {
        const thing = newThing(attributes.get("name"), attributes.get("value"), attributes.get("xmi:id"));
        for (const name of REFERENCES) {
          const uris = attributes.get(name)?.split(" ") ?? [];
          references.push(...uris.map((uri) => ({ path, list: thing[name], uri })));
        }
        if (parent) parent.children.push(thing);
        else project.models.set(path, thing);
        if (!isEmpty) open.push(thing);
      }
    }
  }
  const targets = new Map([...addressesIn(project)].flatMap(([thing, all]) => all.map((address) => [address, thing])));
  for (const { path, list, uri } of references) {
    const [file, fragment] = uri.includes("#") ? uri.split("#") : ["", uri];
    const target = targets.get(`${file ? posix.join(posix.dirname(path), file) : path}#${fragment}`);
    if (!target) throw new Error(`The link to ${uri} in ${path} leads nowhere.`);
    list.push(target);
  }
  for (const thing of thingsIn(project)) {
    const isAgreed =
      thing.uses.every(({ usedBy }) => usedBy.includes(thing)) &&
      thing.usedBy.every(({ uses }) => uses.includes(thing));
    if (!isAgreed) throw new Error(`A two-way link of ${thing.name} has only one end.`);
  }
  return project;
}

/** Writes the files as EMF would. The edits change only `uses`, so its other end is completed here. */
export function save(project: Project): Files {
  const addresses = addressesIn(project);
  const things = thingsIn(project);
  const write = (path: string, thing: Thing, element: string, indent: string): string => {
    const users = things.filter(({ uses }) => uses.includes(thing));
    thing.usedBy = [...new Set([...thing.usedBy.filter((user) => users.includes(user)), ...users])];
    const attributes = [
      ...(indent ? [] : [NAMESPACES]),
      ...(thing.id ? [`xmi:id="${thing.id}"`] : []),
      `name="${thing.name}" value="${thing.value}"`,
    ];
    const content = [
      ...thing.tags.map((tag) => `${indent}  <tags>${tag}</tags>\n`),
      ...thing.children.map((child) => write(path, child, "children", `${indent}  `)),
    ];
    for (const feature of REFERENCES) {
      const targets = thing[feature].map((target) => addresses.get(target)[0].split("#"));
      if (targets.some(([file]) => file !== path)) {
        const uriOf = (file: string): string => (file === path ? "" : posix.relative(posix.dirname(path), file));
        content.push(...targets.map(([file, at]) => `${indent}  <${feature} href="${uriOf(file)}#${at}"/>\n`));
      } else if (targets.length > 0) attributes.push(`${feature}="${targets.map(([, at]) => at).join(" ")}"`);
    }
    const start = `${indent}<${element} ${attributes.join(" ")}`;
    return content.length > 0 ? `${start}>\n${content.join("")}${indent}</${element}>\n` : `${start}/>\n`;
  };
  const header = '<?xml version="1.0" encoding="UTF-8"?>\n';
  return Object.fromEntries([
    ...[...project.models].map(([path, root]) => [path, header + write(path, root, "things:Thing", "")]),
    ...[...project.texts].map(([path, lines]) => [path, `${lines.join("\n")}\n`]),
  ]);
}

/** The ways to name each object, of which an editor writes the first. */
function addressesIn({ models }: Project): Map<Thing, string[]> {
  const addresses = new Map<Thing, string[]>();
  const visit = (path: string, thing: Thing, place: string): void => {
    const fragments = thing.id ? [thing.id, place] : [place];
    addresses.set(
      thing,
      fragments.map((fragment) => `${path}#${fragment}`),
    );
    thing.children.forEach((child, index) => visit(path, child, `${place}/@children.${index}`));
  };
  for (const [path, root] of models) visit(path, root, "/");
  return addresses;
}
