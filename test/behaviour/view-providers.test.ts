import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import {
  connect,
  registerSession,
  ResourceSet,
  secureRepository,
  ViewProviders,
  type Session,
  type Transaction,
  type View,
  type ViewProvider,
} from "@orrery/client";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { run, startOrrery, type Orrery } from "../harness/index.js";
import { failureOf, ITEMS } from "./items.js";

const PATH = "/shop/a b#?";
const ENCODED = "/shop/a%20b%23%3F";

let orrery: Orrery;
let session: Session;
let first: number;
beforeAll(async () => {
  orrery = await startOrrery();
  session = await connect(orrery.url);
  await session.registerPackages([ITEMS]);
  const tx = await session.openTransaction();
  const item = tx.create("Item", { name: "old" });
  (await tx.createResource(PATH)).contents.push(item);
  first = (await tx.commit()).position;
  item.name = "new";
  await tx.commit();
});
afterAll(async () => {
  await session.close();
  await orrery.stop();
});

function newSet(...added: ViewProvider[]): ResourceSet {
  const providers = new ViewProviders();
  for (const provider of added) providers.add(provider);
  const set = new ResourceSet({ providers });
  onTestFinished(() => set.close());
  return set;
}

const shop = (more: Partial<ViewProvider> = {}): ViewProvider => ({
  pattern: /shop:.*/,
  getView: () => session.openView(),
  ...more,
});

function project(files: Record<string, unknown>): string {
  const folder = fs.mkdtempSync(join(tmpdir(), "orrery-providers-"));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return folder;
}

test("PROV-1, PROV-8: a connection URI opens a session and a view, which close with the set", async () => {
  const set = newSet();
  const nameAt = async (uri: string): Promise<string> => (await set.getResource(uri)).contents[0]?.name;
  expect(await nameAt(`${orrery.url}${ENCODED}`)).toBe("new");
  expect(await nameAt(`${orrery.url}${ENCODED}?at=${first}`)).toBe("old");
  expect(await nameAt(`${orrery.url.replace("//", "//ann@")}${ENCODED}?transactional=true`)).toBe("new");
  await expect(set.createResource(`${orrery.url}/new`)).rejects.toMatchObject({ code: "READ_ONLY" });
  await expect(nameAt(`${orrery.url}/a?at=1&transactional=true`)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  const { views } = set.viewSet;
  expect(views.map((view) => "commit" in view)).toEqual([false, false, true]);
  expect(views[2]?.session.user).toBe("ann");
  await set.close();
  expect(views.every((view) => view.closed && view.session.closed)).toBe(true);
  await expect(nameAt(`${orrery.url}${ENCODED}`)).rejects.toMatchObject({ code: "CLOSED" });
});

test("PROV-8: a connection URI names a branch", async () => {
  await session.branches.create("draft");
  const uri = `${orrery.url}/drafted?branch=draft&transactional=true`;
  const set = newSet();
  await set.createResource(uri);
  await set.save();
  expect([await newSet().hasResource(uri), await newSet().hasResource(`${orrery.url}/drafted`)]).toEqual([true, false]);
});

test("PROV-8: a connection URI logs in, and no URI that the set gives out has the password", async () => {
  const url = await orrery.createRepository();
  const { user, password } = await secureRepository(url, orrery.operatorToken);
  const uriWith = (login: string): string => `${url.replace("//", `//${login}@`)}/a?transactional=true`;
  await expect(newSet().hasResource(uriWith(`${user}:wrong`))).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  const set = newSet();
  const resource = await set.createResource(uriWith(`${user}:${encodeURIComponent(password)}`));
  expect(set.uriOf(resource)).toBe(uriWith(user));
  expect(set.viewSet.views[0]?.session.user).toBe(user);
});

test("PROV-2: a pattern must match the whole URI, and a priority is an integer", async () => {
  for (const pattern of ["shop://x", /x\/a/, /shop:|nothing/m]) {
    expect(await newSet(shop({ pattern })).viewSet.provide("shop://x/a")).toBeNull();
  }
  const set = newSet(shop({ pattern: /SHOP:\/\/.\/a/gi }));
  for (const uri of ["shop://x/a", "shop://y/a#fragment"]) expect(await set.viewSet.provide(uri)).not.toBeNull();
  for (const faulty of [{ priority: 1.5 }, { pattern: "(" }, { pattern: undefined }, { getView: undefined }]) {
    expect(failureOf(() => newSet(shop(faulty))).code).toBe("INVALID_ARGUMENT");
  }
});

test("PROV-2, PROV-3: providers are asked from the highest priority down, until one gives a view", async () => {
  const asked: (number | undefined)[] = [];
  const declining = (priority?: number): ViewProvider => shop({ priority, getView: () => void asked.push(priority) });
  const winner = shop({ priority: 400 });
  const view = await newSet(declining(1), declining(499), winner, declining(), declining(501)).viewSet.provide(
    "shop://x/",
  );
  expect(asked).toEqual([501, undefined, 499]);
  expect(view?.provider).toBe(winner);
  const none = newSet(declining());
  expect(await none.viewSet.provide("shop://x/")).toBeNull();
  await expect(none.getResource("shop://u:secret@x/a")).rejects.toThrow(
    "No view provider supplies a view for shop://u@x/a",
  );
});

test("PROV-4: a view set has one view for each view URI", async () => {
  let opened = 0;
  const set = newSet(shop({ getView: () => (opened++, session.openView()) }));
  const [one, two] = await Promise.all([set.getResource(`shop://x${ENCODED}`), set.getResource(`shop://x${ENCODED}`)]);
  await set.hasResource("shop://x/other");
  expect([one === two, opened]).toEqual([true, 1]);
  expect(await set.getResource(`shop://y${ENCODED}`)).not.toBe(one);

  const [own, second] = [await session.openView(), await session.openView()];
  set.viewSet.add(own);
  expect(await set.viewSet.provide(`${orrery.url}/any`)).toBe(own);
  expect(failureOf(() => set.viewSet.add(second)).code).toBe("ALREADY_EXISTS");
  expect(failureOf(() => newSet().viewSet.add(own)).code).toBe("ALREADY_EXISTS");
  set.viewSet.add(await session.openTransaction());
  await set.close();
  expect(own.closed).toBe(false);
});

test("PROV-5: providers come and go at run time, and adding one twice does nothing", async () => {
  const [providers, provider] = [new ViewProviders(), shop()];
  const set = new ResourceSet({ providers });
  const before = providers.list();
  providers.add(provider);
  providers.add(provider);
  expect(providers.list()).toEqual([provider, ...before]);
  expect(await set.viewSet.provide("shop://x/")).not.toBeNull();
  providers.remove(provider);
  expect(await set.viewSet.provide("shop://y/")).toBeNull();
});

test("PROV-6: an application and its dependencies declare providers, which are loaded on first use", async () => {
  const declaring = (pattern: string, priority?: number): object => ({
    type: "module",
    orrery: { viewProviders: [{ module: "./provider.js", pattern, priority }] },
  });
  const provider = (name: string, body: string): string =>
    `import { connect } from "orrery"; console.log("loaded ${name}"); export default { async getView() { ${body} } };`;
  const folder = project({
    "package.json": { ...declaring("shop:.*", 600), dependencies: { "@a/named": "1", idle: "1", absent: "1" } },
    "provider.js": provider("own", ""),
    "node_modules/@a/named/package.json": declaring("shop:.*"),
    "node_modules/@a/named/provider.js": provider("named", "return (await connect()).openView();"),
    "node_modules/idle/package.json": declaring("other:.*", 900),
    "node_modules/idle/provider.js": provider("idle", ""),
    "node_modules/unnamed/package.json": declaring("shop:.*", 900),
    "node_modules/unnamed/provider.js": provider("unnamed", ""),
    "src/main.js": `import { ResourceSet } from "orrery";
      const set = new ResourceSet();
      console.log("started");
      console.log((await set.getResource("shop://x${ENCODED}")).contents[0].name);
      await set.viewSet.views[0].session.close();`,
  });
  fs.symlinkSync(resolve("."), join(folder, "node_modules/orrery"));
  const outcome = await run(process.execPath, [join(folder, "src/main.js")], {
    env: { ...process.env, ORRERY_URL: orrery.url },
  });
  expect(outcome).toEqual({ status: 0, stdout: "started\nloaded own\nloaded named\nnew\n", stderr: "" });
});

test("PROV-6: a declaration needs a module and a pattern, and a faulty one is named", async () => {
  const declaring = (declaration: unknown): string =>
    project({ "package.json": { orrery: { viewProviders: [declaration] } } });
  const providers = new ViewProviders();
  for (const faulty of [{ module: "./a.js" }, { pattern: "a" }, { module: "./a.js", pattern: "(" }, null]) {
    expect(() => providers.discover(declaring(faulty))).toThrow(/view providers of .*package\.json cannot be read/);
  }
  providers.discover(declaring({ module: "./absent.js", pattern: "shop:.*" }));
  await expect(new ResourceSet({ providers }).getResource("shop://x/a")).rejects.toThrow(/Cannot load .*absent\.js/);
});

test("PROV-7: a URI with only repository and path opens a transaction on a registered session", async () => {
  const uri = `orrery:///main${ENCODED}`;
  await expect(newSet().getResource(uri)).rejects.toThrow("No session is registered");
  const own = await connect(orrery.url);
  registerSession(own);
  const set = newSet();
  await set.getResource(uri);
  const [view] = set.viewSet.views as [Transaction];
  expect([view.session === own, typeof view.commit, view.resourceUri(PATH)]).toEqual([true, "function", uri]);
  await set.close();
  expect(own.closed).toBe(false);
  await expect(newSet().getResource("orrery:///other/a")).rejects.toThrow("No session is registered");
  await own.close();
  await expect(newSet().getResource(uri)).rejects.toThrow("No session is registered");
});

test("RES-9: resourceUri has the provider's form, and leads back to the resource", async () => {
  const packed = shop({
    getViewUri: () => "shop:",
    getPath: (uri) => decodeURIComponent(uri.slice(5)),
    getResourceUri: (_, path) => `shop:${encodeURIComponent(path)}`,
  });
  const cases: [View | null, string][] = [
    [await session.openView(), `${orrery.url}${ENCODED}`],
    [await session.openView({ at: first }), `${orrery.url}${ENCODED}?at=${first}`],
    [await session.openTransaction(), `${orrery.url}${ENCODED}?transactional=true`],
    [await newSet(shop()).viewSet.provide("shop://x/a?q"), `shop://x${ENCODED}?q`],
    [await newSet(packed).viewSet.provide("shop:a"), `shop:${encodeURIComponent(PATH)}`],
  ];
  for (const [view, uri] of cases as [View, string][]) {
    expect(view.resourceUri(PATH.slice(1))).toBe(uri);
    expect(await view.resourceSet.getResource(uri)).toBe(await view.getResource(PATH));
  }
});

test("VIEW-10: a view has a resource set, a view set and a URI handler, and a provider and URI if supplied", async () => {
  const tx = await session.openTransaction();
  expect([tx.provider, tx.uri, tx.viewSet.resourceSet === tx.resourceSet]).toEqual([null, null, true]);
  expect(tx.viewSet.views[0]).toBe(tx);
  const uri = tx.resourceUri(PATH);
  expect([tx.uriHandler.canHandle(uri), tx.uriHandler.canHandle(`${orrery.url}-other/a`)]).toEqual([true, false]);
  expect(await tx.uriHandler.getNode(uri)).toBe(await tx.getResource(PATH));
  await tx.uriHandler.delete(uri);
  expect(await tx.uriHandler.exists(uri)).toBe(false);

  const set = newSet(shop());
  const view = await set.viewSet.provide("shop://x/a");
  expect([view?.uri, view?.resourceSet === set]).toEqual(["shop://x/", true]);
});

test("VIEW-11: a resource set forgets a closed view's resources", async () => {
  const set = newSet(shop());
  const resource = await set.getResource(`shop://x${ENCODED}`);
  expect(set.resources.map(({ path }) => path)).toEqual([PATH]);
  await set.viewSet.views[0]?.close();
  expect([set.resources, set.viewSet.views]).toEqual([[], []]);
  expect(failureOf(() => resource.contents).code).toBe("CLOSED");
  expect(await set.getResource(`shop://x${ENCODED}`)).not.toBe(resource);
});
