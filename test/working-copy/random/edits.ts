/** What the users do to a project, in an editor or through the SDK. Every name and value that they give is new. */
import type { Random } from "../../harness/random.js";
import { subtreeOf, thingsIn, type Project, type Thing } from "./project.js";

export interface Editing {
  readonly project: Project;
  readonly random: Random;
  /** Returns a word that has not been used. */
  readonly unique: (prefix: string) => string;
  /** Returns a path that is free for this user, though a colleague may be taking it. */
  readonly newPath: (extension: string) => string;
  readonly create: (hasId: boolean) => Thing;
}

/** Returns what it did, or undefined if there was nothing to choose. */
type Edit = (editing: Editing) => string | undefined;

function remove<T>(list: T[], isGone: (entry: T) => boolean): void {
  for (let index = list.length - 1; index >= 0; index--) if (isGone(list[index])) list.splice(index, 1);
}

function insert<T>(random: Random, list: T[], entry: T): void {
  list.splice(random.below(list.length + 1), 0, entry);
}

function unlink(project: Project, root: Thing): void {
  const gone = subtreeOf(root);
  for (const thing of thingsIn(project)) {
    remove(thing.links, (target) => gone.includes(target));
    remove(thing.uses, (target) => gone.includes(target) || gone.includes(thing));
  }
}

function someThing({ project, random }: Editing): Thing {
  return random.pick(thingsIn(project));
}

function someChild({ project, random }: Editing): { parent: Thing; child: Thing } | undefined {
  return random.pick(thingsIn(project).flatMap((parent) => [...parent.children].map((child) => ({ parent, child }))));
}

function somePath({ project, random }: Editing): string {
  return random.pick([...project.models.keys(), ...project.texts.keys()].sort());
}

export const EDITS = {
  setValue(editing) {
    const thing = someThing(editing);
    thing.value = editing.unique("v");
    return `sets ${thing.name} to ${thing.value}`;
  },
  addTag(editing) {
    const thing = someThing(editing);
    const tag = editing.unique("v");
    insert(editing.random, thing.tags, tag);
    return `tags ${thing.name} with ${tag}`;
  },
  addChild(editing) {
    const parent = someThing(editing);
    const child = editing.create(parent.id !== undefined);
    insert(editing.random, parent.children, child);
    return `adds ${child.name} to ${parent.name}`;
  },
  setLine({ project, random, unique }) {
    const lines = random.pick([...project.texts.values()]);
    if (!lines) return undefined;
    const index = 2 + 2 * random.below(3);
    lines[index] = unique("v");
    return `sets line ${index} of ${lines[0]} to ${lines[index]}`;
  },
  link(editing) {
    const source = someThing(editing);
    const target = someThing(editing);
    const feature = editing.random.pick(["links", "links", "uses"] as const);
    if (source[feature].includes(target)) return undefined;
    source[feature].push(target);
    return `adds ${target.name} to the ${feature} of ${source.name}`;
  },
  unlink({ project, random }) {
    const feature = random.pick(["links", "uses"] as const);
    const source = random.pick(thingsIn(project).filter((thing) => thing[feature].length > 0));
    if (!source) return undefined;
    const [target] = source[feature].splice(random.below(source[feature].length), 1);
    return `takes ${target.name} out of the ${feature} of ${source.name}`;
  },
  move(editing) {
    const { parent, child } = someChild(editing) ?? {};
    const target = someThing(editing);
    if (!child || subtreeOf(child).includes(target)) return undefined;
    remove(parent.children, (each) => each === child);
    insert(editing.random, target.children, child);
    return `moves ${child.name} from ${parent.name} to ${target.name}`;
  },
  deleteChild(editing) {
    const { parent, child } = someChild(editing) ?? {};
    if (!child) return undefined;
    unlink(editing.project, child);
    remove(parent.children, (each) => each === child);
    return `deletes ${child.name}`;
  },
  addModel({ project, random, newPath, create }) {
    const hasIds = random.below(2) === 0;
    const root = create(hasIds);
    root.children.push(create(hasIds), create(hasIds));
    const path = newPath("things");
    project.models.set(path, root);
    return `adds ${path} with ${subtreeOf(root)
      .map(({ name }) => name)
      .join(", ")}`;
  },
  addText({ project, unique, newPath }) {
    const name = unique("n");
    const path = newPath("txt");
    project.texts.set(path, [name, ...[1, 2, 3].flatMap((part) => [`${name}-${part}`, unique("v")])]);
    return `adds ${path} as ${name}`;
  },
  renameFile(editing) {
    const from = somePath(editing);
    const to = editing.newPath(from.split(".")[1]);
    const files: Map<string, unknown> = from.endsWith(".txt") ? editing.project.texts : editing.project.models;
    files.set(to, files.get(from)).delete(from);
    return `renames ${from} to ${to}`;
  },
  deleteFile(editing) {
    const { models, texts } = editing.project;
    const path = somePath(editing);
    if (models.has(path) && models.size < 3) return undefined;
    if (models.has(path)) unlink(editing.project, models.get(path));
    models.delete(path);
    texts.delete(path);
    return `deletes ${path}`;
  },
} satisfies Record<string, Edit>;

export type EditName = keyof typeof EDITS;

/** These never take back what a colleague did, so they must never be taken for the work of a stale editor. */
export const ADDITIONS: readonly EditName[] = ["setValue", "addTag", "addChild", "setLine"];
export const OBJECT_EDITS: readonly EditName[] = [...ADDITIONS, "link", "link", "unlink", "move", "deleteChild"];
export const ALL_EDITS: readonly EditName[] = [
  ...OBJECT_EDITS,
  ...OBJECT_EDITS,
  ...(["addModel", "addText", "renameFile", "renameFile", "deleteFile"] as const),
];
