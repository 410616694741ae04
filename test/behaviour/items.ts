/** A small metamodel with one feature of every shape, and a repository with a few of its objects for each test. */
import {
  connect,
  meta,
  OrreryError,
  type ModelObject,
  type PackageDescription,
  type Resource,
  type Session,
  type Transaction,
  type View,
} from "@orrery/client";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";

export const ecore = (name: string): string => `http://www.eclipse.org/emf/2002/Ecore#${name}`;

const ITEM = "urn:test:items#Item";
const many = { upperBound: -1 };

export const ITEMS: PackageDescription = {
  nsUri: "urn:test:items",
  name: "items",
  classes: [
    {
      name: "Item",
      features: [
        { name: "name", type: ecore("EString") },
        { name: "count", type: ecore("EInt") },
        { name: "size", type: ecore("EInt"), defaultLiteral: "7" },
        { name: "note", type: ecore("EString"), defaultLiteral: "none", unsettable: true },
        { name: "marks", type: ecore("EInt"), unsettable: true, allowsDuplicates: true, ...many },
        { name: "tags", type: ecore("EString"), ...many },
        { name: "children", type: ITEM, containment: true, opposite: "parent", ...many },
        { name: "parent", type: ITEM, opposite: "children" },
        { name: "detail", type: ITEM, containment: true },
        { name: "link", type: ITEM },
        { name: "links", type: ITEM, ...many },
        { name: "next", type: ITEM, opposite: "previous" },
        { name: "previous", type: ITEM, opposite: "next" },
        { name: "owner", type: ITEM, opposite: "owned" },
        { name: "owned", type: ITEM, opposite: "owner", ...many },
        { name: "uses", type: ITEM, opposite: "usedBy", ...many },
        { name: "usedBy", type: ITEM, opposite: "uses", ...many },
      ],
    },
    { name: "Other" },
  ],
};

/** The resource `/shop/items` as one view has it. `top` contains `a`, `b` and `c`, and `a` contains `leaf`. */
export interface Items<V extends View = View> extends Record<"top" | "a" | "b" | "c" | "leaf", ModelObject> {
  session: Session;
  view: V;
  resource: Resource;
}

export interface Repository {
  readonly url: string;
  connect(user: string): Promise<Session>;
  /** A transaction in a session of its own. */
  edit(user: string, options?: Parameters<Session["openTransaction"]>[0]): Promise<Items<Transaction>>;
  /** A read-only view in a session of its own. */
  read(options?: Parameters<Session["openView"]>[0]): Promise<Items>;
}

/** Starts the services for a test file. The function that it returns gives a test a repository of its own. */
export function useRepositories(): () => Promise<Repository> {
  let orrery: Orrery;
  beforeAll(async () => void (orrery = await startOrrery()));
  afterAll(() => orrery.stop());
  return async () => {
    const url = await orrery.createRepository();
    const open = async (user: string): Promise<Session> => {
      const session = await connect(url, { user });
      onTestFinished(() => session.close());
      return session;
    };
    const ids = await populate(await open("founder"));
    const itemsOf = async <V extends View>(session: Session, view: V): Promise<Items<V>> => {
      const resource = await view.getResource("/shop/items");
      const get = (name: string): Promise<ModelObject> => view.getObject(ids.get(name) as string);
      const [top, a, b, c, leaf] = await Promise.all([get("top"), get("a"), get("b"), get("c"), get("leaf")]);
      return { session, view, resource, top, a, b, c, leaf };
    };
    return {
      url,
      connect: open,
      async edit(user, options) {
        const session = await open(user);
        return itemsOf(session, await session.openTransaction(options));
      },
      async read(options) {
        const session = await open("reader");
        return itemsOf(session, await session.openView(options));
      },
    };
  };
}

/** Gives the ids by name. */
async function populate(session: Session): Promise<Map<string, string>> {
  await session.registerPackages([ITEMS]);
  const tx = await session.openTransaction();
  const ids = new Map<string, ModelObject>();
  const item = (name: string, values: Record<string, unknown> = {}): ModelObject => {
    const object = tx.create("Item", { name, ...values });
    ids.set(name, object);
    return object;
  };
  const children = [item("a", { children: [item("leaf")] }), item("b"), item("c")];
  (await tx.createResource("/shop/items")).contents.push(item("top", { children, tags: ["x", "y", "z"] }));
  await tx.commit();
  await session.close();
  return new Map([...ids].map(([name, object]) => [name, idOf(object)]));
}

export const idOf = (object: ModelObject): string => meta(object).id as string;
export const namesOf = (objects: Iterable<ModelObject>): string[] => [...objects].map(({ name }) => name as string);
export const statesOf = (...objects: ModelObject[]): string[] => objects.map((object) => meta(object).state);

/** Commits, and waits until the others have heard of it. */
export async function publish(author: { view: Transaction }, ...others: { view: View }[]): Promise<number> {
  const { position } = await author.view.commit();
  await Promise.all(others.map(({ view }) => view.waitFor(position)));
  return position;
}

/** Sends both commits before either side can hear of the other's, and gives the errors of those that were refused. */
export async function race(...authors: { view: Transaction }[]): Promise<OrreryError[]> {
  const outcomes = await Promise.allSettled(authors.map(({ view }) => view.commit()));
  return outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [OrreryError.from(outcome.reason)] : []));
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The error that a call fails with at once. */
export function failureOf(call: () => unknown): OrreryError {
  try {
    call();
  } catch (error) {
    return OrreryError.from(error);
  }
  throw new Error(`This should have failed: ${call.toString()}`);
}
