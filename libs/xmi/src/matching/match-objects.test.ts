import { applyChange, Metamodel, preparePackages, singleOf, type Feature, type Revision } from "@orrery/model";
import { pb } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Document, linkFiles, parseFile, ProvisionalMetamodel, writeDocument, type FileFormat } from "../index.js";

const many = { type: "Item", upperBound: -1 };
const features = [
  { name: "name", type: "EString" },
  { name: "count", type: "EInt" },
  { name: "children", containment: true, ...many },
  { name: "link", type: "Item" },
  { name: "uses", opposite: "usedBy", ...many },
  { name: "usedBy", opposite: "uses", ...many },
];
const descriptor = pb.Package.fromPartial({ nsUri: "urn:t", name: "t", classes: [{ name: "Item", features }] });
const metamodel = Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [descriptor]));

/** An object as its editor has it. Its files give `uses`, and never `usedBy`. */
interface Item {
  xmiId?: string;
  name?: string;
  count: number;
  children: Item[];
  link?: Item;
  uses: Item[];
}
type Style = "xmi:ids" | "names" | "nothing";

let serial = 0;
function item(style: Style, count = 0, children: Item[] = []): Item {
  const unique = `i${serial++}`;
  return {
    xmiId: style === "xmi:ids" ? unique : undefined,
    name: style === "names" ? unique : undefined,
    count,
    children,
    uses: [],
  };
}

function flat(items: readonly Item[]): Item[] {
  return items.flatMap((each) => [each, ...flat(each.children)]);
}

/** One file for each root, with positional references. */
function render(roots: readonly Item[]): string[] {
  const uris = new Map<Item, string>();
  const place = (each: Item, uri: string): void => {
    uris.set(each, uri);
    each.children.forEach((child, index) => place(child, `${uri}/@children.${index}`));
  };
  roots.forEach((root, index) => place(root, `${index}.t#/`));
  const element = (each: Item, tag: string, more = ""): string => {
    const attributes = Object.entries({ "xmi:id": each.xmiId, name: each.name, count: each.count })
      .map(([key, value]) => (value === undefined ? "" : ` ${key}="${value}"`))
      .join("");
    const refer = (name: string, target: Item | undefined): string =>
      target && uris.has(target) ? `<${name} href="${uris.get(target)}"/>` : "";
    const inner = [
      refer("link", each.link),
      ...each.uses.map((used) => refer("uses", used)),
      ...each.children.map((child) => element(child, "children")),
    ];
    return `<${tag}${more}${attributes}>${inner.join("")}</${tag}>`;
  };
  return roots.map((root) => element(root, "t:Item", ' xmlns:t="urn:t"'));
}

class Store {
  readonly objects = new Map<string, Revision>();
  private documents: Document[] = [];

  import(texts: readonly string[]): { created: number; deleted: number; changed: number; edits: number } {
    const provisional = new ProvisionalMetamodel(metamodel);
    const parsed = texts.map((text, index) =>
      parseFile({ name: "file", path: `/${index}.t`, text, resource: `r${index}` }, provisional, () => `o${serial++}`),
    );
    const { files, created, updates, unresolved } = linkFiles(parsed, metamodel, this.documents, this.objects);
    expect(unresolved).toEqual([]);
    for (const revision of created) this.objects.set(revision.id, revision);
    for (const change of updates) {
      if (change.kind === "delete") this.objects.delete(change.id);
      else this.objects.set(change.id, applyChange(this.objects.get(change.id), change));
    }
    this.documents = files.map(({ path, roots }) => new Document(path, roots, (id) => this.objects.get(id)));
    const changed = updates.filter(({ kind }) => kind === "update");
    const edits = changed.flatMap(({ deltas }) => deltas).reduce((sum, delta) => sum + (delta.edits?.length ?? 1), 0);
    return { created: created.length, deleted: updates.length - changed.length, changed: changed.length, edits };
  }

  export(format: FileFormat): string[] {
    const homes = new Map(this.documents.flatMap((document) => document.objects.map((id) => [id, document])));
    return this.documents.map((document) =>
      writeDocument(document, (id) => homes.get(id) as Document, metamodel, { format }),
    );
  }

  /** The ids of the objects, for the items that they were last imported from. */
  idsOf(roots: readonly Item[]): Map<Item, string> {
    const ids = new Map<Item, string>();
    const walk = (each: Item, document: Document, fragment: string): void => {
      ids.set(each, document.find(fragment) as string);
      each.children.forEach((child, index) => walk(child, document, `${fragment}/@children.${index}`));
    };
    roots.forEach((root, index) => walk(root, this.documents[index] as Document, "/"));
    return ids;
  }
}

function storeOf(roots: readonly Item[]): Store {
  const store = new Store();
  store.import(render(roots));
  return store;
}

const KINDS = ["insert", "insert", "insert", "count", "link", "use", "move", "remove"] as const;
const edit = fc.record({ kind: fc.constantFrom(...KINDS), a: fc.nat(99), b: fc.nat(99), at: fc.nat(9) });
type Edit = typeof edit extends fc.Arbitrary<infer T> ? T : never;
const history = fc.array(edit, { minLength: 10, maxLength: 60, size: "max" });
const styles = fc.constantFrom<Style>("xmi:ids", "names", "nothing");
const options = { seed: 7436, numRuns: 200 };
const UNCHANGED = { created: 0, deleted: 0, changed: 0, edits: 0 };

function apply(roots: readonly Item[], style: Style, { kind, a, b, at }: Edit): void {
  const all = flat(roots);
  const [subject, other] = [all[a % all.length], all[b % all.length]] as [Item, Item];
  const parent = all.find(({ children }) => children.includes(subject));
  if (kind === "insert") subject.children.splice(at, 0, item(style, b % 3));
  else if (kind === "count") subject.count = b % 3;
  else if (kind === "link") subject.link = other;
  else if (kind === "use") subject.uses = [...new Set([...subject.uses, other])];
  else if (parent && (kind === "remove" || !flat([subject]).includes(other))) {
    parent.children.splice(parent.children.indexOf(subject), 1);
    if (kind === "move") other.children.splice(at, 0, subject);
  }
}

function modelOf(style: Style, edits: readonly Edit[]): Item[] {
  const roots = [item(style), item(style)];
  for (const each of edits) apply(roots, style, each);
  return roots;
}

test("XMI-4 the changes lead to what the files say, after which they and their exports change nothing", () => {
  const property = fc.property(styles, history, fc.array(edit), (style, past, edits) => {
    const roots = modelOf(style, past);
    const store = storeOf(roots);
    for (const each of edits) apply(roots, style, each);
    store.import(render(roots));
    expect(store.export("xmi")).toEqual(storeOf(roots).export("xmi"));
    for (const texts of [render(roots), store.export("xmi"), store.export("json")]) {
      expect(store.import(texts)).toEqual(UNCHANGED);
    }
  });
  fc.assert(property, options);
});

test("XMI-5 JSON says all that XMI does", () => {
  const property = fc.property(styles, history, (style, past) => {
    const store = storeOf(modelOf(style, past));
    const copy = new Store();
    copy.import(store.export("json"));
    expect(copy.export("xmi")).toEqual(store.export("xmi"));
  });
  fc.assert(property, options);
});

test.for<Style>(["xmi:ids", "names"])("XMI-4 objects with %s keep their ids through any edits and moves", (style) => {
  const property = fc.property(history, fc.array(edit), (past, edits) => {
    const roots = modelOf(style, past);
    const store = storeOf(roots);
    const before = store.idsOf(roots);
    for (const each of edits) apply(roots, style, each);
    store.import(render(roots));
    for (const [each, id] of store.idsOf(roots)) if (before.has(each)) expect(id).toBe(before.get(each));
  });
  fc.assert(property, options);
});

test("XMI-4 one new element is one small change, however many fragments it shifts", () => {
  const property = fc.property(styles, history, edit, (style, past, insertion) => {
    const roots = modelOf(style, past);
    const store = storeOf(roots);
    apply(roots, style, { ...insertion, kind: "insert" });
    expect(store.import(render(roots))).toEqual({ created: 1, deleted: 0, changed: 1, edits: 1 });
  });
  fc.assert(property, options);
});

test("XMI-4 one new value, a name too, is one small change", () => {
  const property = fc.property(styles, history, fc.nat(), fc.boolean(), (style, past, index, renames) => {
    const roots = modelOf(style, past);
    const store = storeOf(roots);
    const all = flat(roots);
    Object.assign(all[index % all.length] as Item, renames ? { name: "new" } : { count: 77 });
    expect(store.import(render(roots))).toEqual({ created: 0, deleted: 0, changed: 1, edits: 1 });
  });
  fc.assert(property, options);
});

test("XMI-4 a different object in the same place is a new one", () => {
  const root = item("names", 0, [item("names", 1)]);
  const store = storeOf([root]);
  root.children = [item("names", 2)];
  expect(store.import(render([root]))).toMatchObject({ created: 1, deleted: 1 });
});

test("XMI-4 a renamed object that has moved is known by its contents", () => {
  const moved = item("names", 1, [item("names"), item("names")]);
  const from = item("names", 0, [moved]);
  const to = item("names");
  const store = storeOf([from, to]);
  const id = store.idsOf([from, to]).get(moved) as string;
  to.children = from.children.splice(0);
  moved.name = "new";
  expect(store.import(render([from, to]))).toMatchObject({ created: 0, deleted: 0 });
  const revision = store.objects.get(id) as Revision;
  expect(singleOf(revision, revision.class.features[0] as Feature)).toBe("new");
});

test("XMI-4 a long list of nameless objects is matched when all of them have changed", () => {
  const children = Array.from({ length: 5000 }, (_, index) => item("nothing", index + 1));
  children.forEach((child, index) => {
    child.link = children[index >> 1];
  });
  const root = item("nothing", 0, children);
  const store = storeOf([root]);
  for (const child of children) child.count += 100_000;
  expect(store.import(render([root]))).toMatchObject({ created: 0, deleted: 0, changed: 5000 });
});

test("XMI-5 a very deep tree comes through JSON, and is matched", () => {
  const store = new Store();
  store.import([`<t:Item xmlns:t="urn:t">${"<children>".repeat(1990)}${"</children>".repeat(1990)}</t:Item>`]);
  expect(store.import(store.export("json"))).toEqual(UNCHANGED);
});
