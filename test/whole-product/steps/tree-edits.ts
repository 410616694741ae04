/** Edits that create, move and remove objects and resources. */
import { meta, type Resource } from "@orrery/client";
import { duplicateKeys } from "../oracles/index.js";
import { homeOf, isItem, linksIn, resourceOf, resourcesIn, type Thing } from "../picture.js";
import { FOLDER } from "../reading.js";
import type { Editing, Edits } from "./editing.js";

const PATHS = ["north", "south", "east", "west"];

/** Puts an object in a place of the container that is free. Gives the feature. */
async function place(editing: Editing, container: Thing, child: object): Promise<string> {
  const object = await editing.load(container);
  const choices = container.values.detail?.length === 0 ? ["children", "pieces", "detail"] : ["children", "pieces"];
  const feature = container.class === "Resource" ? "contents" : editing.dice.one(...choices);
  if (feature === "detail") object.detail = child;
  else editing.insert(object[feature], child);
  return `${container.label}.${feature}`;
}

/** The things that go when this one does. */
export function subtreeOf(editing: Editing, root: Thing): Thing[] {
  return [...editing.picture.values()].filter((thing) => editing.encloses(root, thing));
}

/** Whether something in it has its container in another resource, or is a root of one. */
function crosses(editing: Editing, root: Thing): boolean {
  return subtreeOf(editing, root).some(({ id, container }) => container !== "" && resourceOf(editing.picture, id));
}

/** Whether anything outside a subtree refers into it. */
function isReferredTo(editing: Editing, root: Thing): boolean {
  const inside = new Set(subtreeOf(editing, root).map(({ id }) => id));
  return [...linksIn(editing.picture)].some(({ source, target }) => inside.has(target) && !inside.has(source));
}

function freePath(editing: Editing): string | undefined {
  const taken = resourcesIn(editing.picture).map(({ values }) => values.name?.[0]);
  return editing.dice.pick(PATHS.filter((path) => !taken.includes(path)));
}

/** Whether it can go without any other object having to change, its container aside. */
export function standsAlone(editing: Editing, root: Thing): boolean {
  return !crosses(editing, root) && !isReferredTo(editing, root);
}

export const TREE_EDITS: Edits = {
  create: [
    9,
    async (editing) => {
      const container = editing.choose((thing) => isItem(thing) || thing.class === "Resource");
      if (!container) return;
      const name = `n${editing.number}`;
      const gauge = editing.dice.chance(8);
      const child = editing.work.tx.create(gauge ? "Gauge" : "Item", gauge ? { name, size: "L" } : { name });
      return `creates ${name} in ${await place(editing, container, child)}`;
    },
  ],

  move: [
    9,
    async (editing) => {
      const thing = editing.choose((x) => isItem(x) && !(x.container && resourceOf(editing.picture, x.id)));
      const fits = (x: Thing) =>
        (isItem(x) || (x.class === "Resource" && !thing?.container)) && !editing.encloses(thing as Thing, x);
      const container =
        thing &&
        editing.choose((x) => fits(x) && !thing.container.startsWith(x.id) && !x.values.contents?.includes(thing.id));
      if (!thing || !container) return;
      return `moves ${thing.label} to ${await place(editing, container, await editing.load(thing))}`;
    },
  ],

  /** Containment across resources. */
  control: [
    2,
    async (editing) => {
      const { picture } = editing;
      const thing = editing.choose((x) => isItem(x) && x.container !== "" && !resourceOf(picture, x.id));
      const resource = thing && editing.choose((x) => x.class === "Resource" && x.id !== homeOf(picture, thing.id));
      if (!thing || !resource) return;
      await place(editing, resource, await editing.load(thing));
      return `makes ${thing.label} a root of ${resource.label} too`;
    },
  ],

  remove: [
    7,
    async (editing) => {
      const thing = editing.choose(
        (x) =>
          x.class !== "Resource" && !crosses(editing, x) && subtreeOf(editing, x).length < editing.picture.size / 2,
      );
      if (!thing) return;
      const object = await editing.load(thing);
      if (isReferredTo(editing, thing) || editing.dice.chance(30)) {
        await editing.work.tx.deleteWithReferences(object);
        return `deletes ${thing.label} with its references`;
      }
      meta(object).remove();
      return `removes ${thing.label}`;
    },
  ],

  put: [
    4,
    async (editing) => {
      const thing = editing.choose();
      if (!thing) return;
      const key = editing.dice.one("unit", "mode");
      const value = `v${editing.number}`;
      const { settings } = await editing.load(thing, "settings");
      const entry = settings.find((setting: { key: string }) => setting.key === key);
      if (entry) entry.value = value;
      else settings.push(editing.work.tx.create("Setting", { key, value }));
      return `puts ${key}=${value} in ${thing.label}.settings`;
    },
  ],

  badge: [
    2,
    async (editing) => {
      const thing = editing.choose();
      const code = editing.dice.one("A", "B", "C");
      const isTaken = [...editing.picture.values()].some(({ values }) => values.code?.[0] === code);
      if (!thing || isTaken || duplicateKeys(editing.picture).size > 0) return;
      const name = `n${editing.number}`;
      (await editing.load(thing)).badges.push(editing.work.tx.create("Badge", { name, code }));
      return `gives ${thing.label} the badge ${name} with the ID ${code}`;
    },
  ],
};

/** An import can make none of these. */
export const RESOURCE_EDITS: Edits = {
  createResource: [
    1,
    async (editing) => {
      const path = freePath(editing);
      if (!path) return;
      const { tx } = editing.work;
      const name = `n${editing.number}`;
      (await tx.createResource(`${FOLDER}/${path}`)).contents.push(tx.create("Item", { name }));
      return `creates /${path} with ${name}`;
    },
  ],

  renameResource: [
    1,
    async (editing) => {
      const thing = editing.choose((x) => x.class === "Resource");
      const path = freePath(editing);
      if (!thing || !path) return;
      await ((await editing.load(thing)) as Resource).moveTo(`${FOLDER}/${path}`);
      return `renames ${thing.label} to /${path}`;
    },
  ],

  deleteResource: [
    1,
    async (editing) => {
      const thing = editing.choose((x) => x.class === "Resource" && standsAlone(editing, x));
      if (!thing || resourcesIn(editing.picture).length < 2) return;
      ((await editing.load(thing)) as Resource).delete();
      return `deletes ${thing.label}`;
    },
  ],
};
