/**
 * Markers are planted in values that a user may not read. Then every method of every service is called as that user,
 * with requests aimed at them, and no byte that comes back may hold one.
 */
import * as grpc from "@grpc/grpc-js";
import { LargeObject, meta, type ModelObject, type Transaction } from "@orrery/client";
import { bind, historyMethods, OrreryError, pb, repositoryMethods, type GrpcMethod } from "@orrery/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { idOf, ITEMS } from "./items.js";
import * as raw from "./raw-client.js";
import { Company, listOf, tree } from "./realms.js";

/** Hidden from both users by its path. */
const VAULT = "ZQXVAULT";
/** In a resource that both may read, and hidden from one by an expression. */
const INNER = "ZQXINNER";
const EMPTY_MODEL = '<xmi:XMI xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI"/>';
const USERS = { byPath: /ZQXVAULT/, byValue: /ZQX(VAULT|INNER)/ };

type Service = Parameters<typeof bind>[0];
type Method = GrpcMethod<unknown, unknown> & { build(request: object): unknown };

const METHODS: Method[] = (Object.values(pb) as unknown[])
  .filter((value): value is Service => typeof value === "object" && value !== null && "fullName" in value)
  .flatMap((service) =>
    Object.entries(bind(service)).map(([key, method]) => {
      const type = service.methods[key]?.requestType as unknown as { fromPartial(request: object): unknown };
      return { ...method, build: (request: object) => type.fromPartial(request) };
    }),
  );

interface Received {
  /** All messages, headers and trailers, and the status text. */
  readonly bytes: string;
  readonly messages: Buffer[];
  readonly code: string;
}

let orrery: Orrery;
let company: Company;
let client: raw.RawClient;
let probes: Record<string, object[]>;
const live = new Map<string, { call: grpc.ClientDuplexStream<unknown, Buffer>; received: Promise<Received> }>();

/** Any kind of call looks like a two-way stream on the wire. */
function open(name: string, token: string | undefined): NonNullable<ReturnType<typeof live.get>> {
  const method = METHODS.find((known) => known.name === name) as Method;
  const metadata = client.metadata({ "orrery-change-count": "1", ...(token && { authorization: `Bearer ${token}` }) });
  const serialize = (request: unknown): Buffer => method.requestSerialize(method.build(request as object));
  const call = client.client.makeBidiStreamRequest(method.path, serialize, (bytes) => bytes, metadata);
  const messages: Buffer[] = [];
  const rest: unknown[] = [];
  call.on("data", (bytes: Buffer) => messages.push(bytes)).on("error", () => undefined);
  call.on("metadata", (headers: grpc.Metadata) => rest.push(...Object.values(headers.getMap())));
  const received = new Promise<Received>((resolve) =>
    call.on("status", ({ code, details, metadata: trailers }: grpc.StatusObject) => {
      const [error] = trailers.get("orrery-error-bin");
      rest.push(details, ...Object.values(trailers.getMap()));
      const name = error ? OrreryError.fromMessage(pb.Error.decode(error as Buffer)).code : grpc.status[code];
      setImmediate(() => resolve({ bytes: [...messages, ...rest].map(String).join("\n"), messages, code: name }));
    }),
  );
  return { call, received };
}

function send(name: string, request: object, token: string | undefined): Promise<Received> {
  const { call, received } = open(name, token);
  for (const message of [request].flat()) call.write(message);
  call.end();
  return received;
}

async function walk(
  token: string | undefined,
  wanted: (name: string) => boolean = () => true,
): Promise<Map<string, Received[]>> {
  const outcomes = new Map<string, Received[]>();
  for (const [name, requests] of Object.entries(probes).filter(([name]) => wanted(name))) {
    outcomes.set(name, await Promise.all(requests.map((request) => send(name, request, token))));
  }
  return outcomes;
}

async function plant(): Promise<{
  start: number;
  early: number;
  head: number;
  branch: number;
  blob: string;
  digest: string;
}> {
  const edit = (
    comment: string,
    change: (get: (name: string) => ModelObject, tx: Transaction) => unknown,
    branch?: string,
  ): Promise<number> =>
    company.edit(
      async (tx) => {
        const held = await tx.getObjects(Object.values(company.ids));
        await change((name) => held.get(company.id(name)) as ModelObject, tx);
      },
      { comment, branch },
    );
  const start = company.admin.position;
  const content = LargeObject.fromText(VAULT);
  let blob: ModelObject | undefined;
  await edit(VAULT, async (get, tx) => {
    Object.assign(get("plan"), { name: VAULT, tags: [VAULT], link: get("b") });
    get("top").link = get("plan");
    blob = tx.create("Blob", { content, key: VAULT });
    (await tx.createResource(`/vault/${VAULT}/blobs`)).contents.push(blob, tx.create("Blob", { key: VAULT }));
    await tx.createFolder(`/${VAULT}`);
  });
  const early = await edit(INNER, (get) => Object.assign(get("a"), { size: 1, name: INNER, tags: [INNER] }));
  await edit(VAULT, (get) => (get("step").name = VAULT));
  await edit("", (get) => (get("b").link = get("a")));
  const { id: branch } = await company.admin.branches.create("other");
  await edit(VAULT, (get) => Object.assign(get("plan"), { name: `${VAULT} there` }), "other");
  await edit(INNER, (get) => Object.assign(get("a"), { name: `${INNER} there` }), "other");
  await company.admin.branches.create("open");
  await edit("", (get) => (get("top").link = get("b")), "open");
  await edit("", (get) => (get("top").link = get("a")));
  await edit(VAULT, (get) => (get("plan").name = `${VAULT} here`));
  await edit(VAULT, (get) => listOf(get("top"), "children").push(Object.assign(get("step"), { name: "declassified" })));
  await edit(VAULT, (get) => listOf(get("plan"), "children").push(Object.assign(get("leaf"), { name: VAULT })));
  await edit(VAULT, async (_, tx) => (await tx.getFolder(`/${VAULT}`)).delete());
  const view = await company.admin.openView();
  await view.locks.lock([company.id("plan")], { type: "read" });
  return { start, early, head: company.admin.position, branch, blob: idOf(blob as ModelObject), digest: content.id };
}

function probesFor({ start, early, head, branch, blob, digest }: Awaited<ReturnType<typeof plant>>): typeof probes {
  const ids = [...Object.values(company.ids), blob, "root"];
  const [top, a, b, plan] = ["top", "a", "b", "plan"].map((name) => company.id(name)) as [
    string,
    string,
    string,
    string,
  ];
  const points = [{}, { position: early }, { branch }];
  const at = (request: (point: object) => object): object[] => points.map(request);
  const query = (request: object): object[] => at((point) => ({ options: { point, names: true }, ...request }));
  const owner = { session: "session", view: "view" };
  const rename = (id: string): Uint8Array => raw.update(id, raw.set("name", raw.text("mine")));
  const content = { id: digest, size: VAULT.length, text: true };
  const commits = [
    ...[plan, a].map((id) => ({ base: { position: start }, changes: [rename(id)] })),
    ...[plan, a].map((id) => ({ editsOf: { position: start }, changes: [rename(id)] })),
    { base: { position: start }, changes: [raw.update(top, raw.set("link", raw.ref(top)))] },
    { editsOf: { position: early }, changes: [raw.update(top, raw.set("link", raw.ref(top)))] },
    { base: { position: start }, changes: [raw.remove(top)] },
    { changes: [raw.remove(b)] },
  ];
  const holder = { object: blob };
  return {
    GetHead: [{}],
    ListPackages: [{ annotations: true }],
    RegisterPackages: [{ packages: [ITEMS] }],
    Load: [
      ...at((point) => ({ point, ids, depth: -1, folderDepth: -1, names: true })),
      ...at((point) => ({ point, paths: ["/", "/vault/plans", "/shop/items"], depth: 5, folderDepth: 5 })),
      { referrersOf: ids },
      ...["/vault/plans", "/shop/items"].flatMap((path) => at((point) => ({ point, paths: [path], depth: -1 }))),
    ],
    Commit: commits,
    CommitLarge: commits.slice(0, 1),
    ListCommits: [...at((point) => ({ point })), ...ids.map((object) => ({ object }))],
    Subscribe: [{}, { names: true }, { idsOnly: true }, { filter: { paths: ["/vault", "/shop"] } }].map((x) => ({
      from: 1,
      until: head,
      ...x,
    })),
    Attach: [
      [{ request: { $case: "subscribe", value: { from: 1, until: head } } }],
      ...at((point) => [
        { request: { $case: "subscribe", value: {} } },
        { request: { $case: "getObjects", value: { point: { position: head, ...point }, ids } } },
      ]),
    ],

    ListConnectedUsers: [{}],

    ListBranches: [{ all: true }],
    ResolvePoint: [{ branch: "other" }],
    CreateBranch: [{ name: "mine" }],
    RenameBranch: [{ id: branch, name: "mine" }],
    DeleteBranch: [{ id: branch }],
    CreateTag: [{ name: "mine" }],
    UpdateTag: [{ name: "mine", newName: "yours" }],
    DeleteTag: [{ name: "mine" }],
    Compare: [{ position: 1 }, { position: start }, ...points].flatMap((from) => [
      { from, labels: true, names: true, places: true },
      { to: from, labels: true, places: true },
      { to: from, toApply: true },
      { from, labels: true, places: true, objects: ids, within: top },
    ]),
    Merge: [
      ...[branch, branch + 1].flatMap((source) => [
        { source: { branch: source }, names: true },
        { source: { branch: source }, prefer: pb.Side.SOURCE },
        { source: { branch: source }, sourceBase: { position: start }, targetBase: { position: early } },
        { source: { branch: source }, preview: { places: true } },
      ]),
      ...[early, early + 1, head - 2].flatMap((position) => [
        { undo: position, preview: { places: true } },
        { pick: position, target: { branch: branch + 1 } },
      ]),
    ],
    Blame: [...ids.map((object) => ({ object, names: true })), { object: a, point: { branch } }],
    EvolvePackages: [
      { packages: [{ ...ITEMS, classes: [{ name: "Item", features: [{ name: "name", type: "EInt" }] }] }] },
    ],

    Lock: ids.map((id) => ({ owner, type: pb.LockType.WRITE, ids: [id], recursive: true, unchangedSince: start })),
    WithdrawLock: [{ requestId: "none" }],
    ListLocks: [{}, { ids }],
    BreakLocks: [{ ids }],
    RenewSession: [owner],
    CreateArea: [{}],
    OpenArea: [{ owner: { ...owner, area: "none" } }],
    DeleteArea: [{ owner: { area: "none" } }],
    ListAreas: [{}],
    Unlock: [{ owner }],
    CloseViews: [owner],

    QueryResources: ["", "root"].flatMap((folder) => query({ folder })),
    QueryInstances: ["Item", "Blob"].flatMap((className) => query({ className })),
    QueryText: ["", "e", VAULT].flatMap((text) => query({ text })),
    QueryReferences: query({ targets: ids }),
    Query: ["true", "int(self.link.name) > 0", "{'a': 1}[self.link.label()] > 0", "int(self.link.path()) > 0"].flatMap(
      (text) => query({ className: "Item", text }),
    ),
    Validate: at((point) => ({ point, path: "/" })),
    GetReadableEvents: [{}],
    SetReadableEvents: [{ enabled: true }],
    GetValidation: [{}],
    SetValidation: [{ enforced: true }],
    CreateUnit: [{ root: plan }],
    ListUnits: [{}, { object: plan }],
    DeleteUnit: [{ root: plan }],
    SetMoveChecking: [{ checkMoves: true }],

    Upload: [{ content: { size: 1 }, data: Buffer.from("x") }],
    ClaimContent: [{ claims: [{ content }, { content, holder }] }],
    Download: [
      { id: digest },
      ...at((point) => ({ id: digest, holder: { ...holder, point } })),
      { id: digest, holder: { object: top } },
    ],

    RegisterMetamodels: [{ metamodels: [{ path: "empty.ecore" }], last: true, returnError: true }],
    Import: [{ replace: true }, { base: `MAIN@${start}` }].map((options) => ({
      options: { to: "/vault", ...options },
      files: [{ path: "plans", data: Buffer.from(EMPTY_MODEL) }],
      last: true,
      returnError: true,
    })),
    Export: [{ path: "/vault/plans" }, { path: "/shop", at: String(early) }, { path: "/", branch: "other" }],

    SecureRepository: [{}],
    RecoverPassword: [{ user: "Administrator" }],
    Login: [{ user: "nobody" }],
    Logout: [{ token: "none" }],
    GetIdentity: [{}],
    ChangePassword: [{ newPassword: "new" }],
    ResetPassword: [{ user: "Administrator" }],
    CreateToken: [{ name: "mine", user: "Administrator" }],
    ListTokens: [{}],
    RevokeToken: [{ name: "mine", user: "Administrator" }],
    ExplainAccess: [{ user: "byPath", object: blob }],
    CheckReadable: [{ object: "root" }],

    ...Object.fromEntries(
      [
        "CreateRepository",
        "ListRepositories",
        "UpdateRepository",
        "DeleteRepository",
        "GetStatus",
        "Backup",
        "Restore",
        "Verify",
        "Rebuild",
      ].map((name) => [name, [{ name: new URL(company.url).pathname.slice(1) }]]),
    ),
  };
}

beforeAll(async () => {
  orrery = await startOrrery();
  company = await Company.found(orrery);
  client = new raw.RawClient(company.url);
  const features = [
    { name: "content", type: "urn:orrery:resource#LargeText" },
    { name: "key", type: "EString", id: true },
  ];
  await company.admin.registerPackages([{ nsUri: "urn:blobs", name: "blobs", classes: [{ name: "Blob", features }] }]);
  const filters = [
    ["ResourceFilter", { path: "/shop" }],
    ["ExpressionFilter", { expression: "!has(self.size)" }],
  ];
  await company.hire("byPath", [tree("WRITE", "/shop/items", { branches: ["MAIN/open"] }), tree("READ", "/shop")]);
  await company.hire("byValue", [["FilterPermission", { access: "WRITE", filters }]], ["REGISTER_PACKAGE"]);
  for (const user of Object.keys(USERS)) {
    const stream = open("Attach", company.tokenOf(user));
    live.set(user, stream);
    stream.call.write({ request: { $case: "subscribe", value: {} } });
    await new Promise((resolve) => stream.call.once("data", resolve));
  }
  probes = probesFor(await plant());
});
afterAll(async () => {
  for (const { call } of live.values()) call.cancel();
  client.client.close();
  await company[Symbol.asyncDispose]();
  await orrery.stop();
});

test("the walk knows every method of every service", () => {
  expect(Object.keys(probes).sort()).toEqual(METHODS.map(({ name }) => name).sort());
});

test("the walk is aimed well: a user who may read everything gets the markers", async () => {
  const routes = [
    "Load",
    "ListCommits",
    "Subscribe",
    "Attach",
    "Compare",
    "Merge",
    "Blame",
    "QueryInstances",
    "QueryReferences",
  ];
  routes.push("Query", "QueryText", "Validate", "Download", "Export", "ExplainAccess");
  const outcomes = await walk(company.adminToken, (name) => routes.includes(name));
  const telling = [...outcomes].filter(([, all]) => all.some(({ bytes }) => bytes.includes(VAULT)));
  expect(telling.map(([name]) => name).sort()).toEqual(routes.sort());
  expect((await send("Commit", probes.Commit?.[0] as object, company.adminToken)).bytes).toContain(VAULT);
});

test.for(Object.entries(USERS))("SEC-18 the user %s gets no hidden value by any method", async ([user, marker]) => {
  const outcomes = await walk(company.tokenOf(user));
  const stream = live.get(user) as NonNullable<ReturnType<typeof live.get>>;
  stream.call.end({ call: 1, request: { $case: "getHead", value: {} } });
  const events = await stream.received;
  expect(events.bytes).toContain("declassified");
  outcomes.set("live events", [events]);

  const all = [...outcomes].flatMap(([name, list]) =>
    list.map((received, index) => ({ probe: `${name} ${index}`, ...received })),
  );
  expect(all.filter(({ bytes }) => marker.test(bytes)).map(({ probe }) => probe)).toEqual([]);
  expect(all.filter(({ code, bytes }) => code === "INTERNAL" || bytes.includes("cannot be used on a secured"))).toEqual(
    [],
  );
  for (const name of ["Load", "Subscribe", "Compare", "QueryInstances", "Query"]) {
    expect(outcomes.get(name)?.[0]?.bytes, name).toContain("declassified");
  }
  expect(outcomes.get("ListLocks")?.[0]?.bytes).not.toContain(company.id("plan"));
});

test("SEC-18 no file's URL gives a hidden value, or a digest of one", async () => {
  const top = `http://127.0.0.1:${orrery.explorerPort}/files${new URL(company.url).pathname}`;
  const ask = (path: string, token: string, method = "GET", more = {}): Promise<Response> =>
    fetch(`${top}/${path}`, { method, headers: { authorization: `Bearer ${token}`, ...more } });
  for (const path of ["MAIN/vault/plans", "MAIN,other/"]) {
    const whole = await ask(path, company.adminToken);
    expect(await whole.text()).toContain(VAULT);
    const known = { "if-none-match": whole.headers.get("etag") };
    for (const [user, method] of [
      ["byPath", "GET"],
      ["byValue", "HEAD"],
    ]) {
      const response = await ask(path, company.tokenOf(user), method, known);
      expect([response.status, response.headers.get("etag")]).toEqual([expect.toBeOneOf([403, 404]), null]);
      expect(await response.text()).not.toMatch(USERS.byValue);
    }
  }
  // This file is readable by its path, and has an object that is hidden by its value.
  const partly = await ask("MAIN/shop/items", company.tokenOf("byValue"));
  expect([partly.status, await partly.text()]).toEqual([403, expect.not.stringMatching(USERS.byValue)]);
});

test("SEC-18 a right guess of a hidden value is answered like a wrong one", async () => {
  const plan = company.id("plan");
  const guesses = (value: string): [string, object][] => [
    ["Query", { className: "Item", text: `self.name == '${value} here'` }],
    ["Query", { className: "Item", text: `self.link.name.startsWith('${value.replace(VAULT, INNER)}')` }],
    ["Query", { className: "Item", text: `self.children.exists(x, '${value.replace(VAULT, INNER)}' in x.tags)` }],
    ["QueryText", { text: value, options: { limit: 1 } }],
    ["Load", { paths: [`/vault/${value}`] }],
    ["Compare", { from: { position: 1 }, within: `/vault/${value}` }],
    ["QueryResources", { folder: "root", name: value === VAULT ? "vault" : value }],
    ["Commit", { changes: [raw.update(plan, raw.set("name", raw.text(`${value} here`)))] }],
    ["Commit", { changes: [raw.update(plan, raw.add("tags", [raw.text(value)]))] }],
    [
      "Commit",
      {
        changes: [
          raw.create(
            "node",
            "urn:orrery:resource#Folder",
            raw.set("name", raw.text(value === VAULT ? "vault" : value)),
            raw.inside("urn:orrery:resource#Folder.nodes", "root"),
          ),
        ],
      },
    ],
  ];
  const answers = async (value: string): Promise<unknown[]> => {
    const all = await Promise.all(
      guesses(value).map(([name, request]) => send(name, request, company.tokenOf("byValue"))),
    );
    return all.map(({ code, messages }) => [code, messages]);
  };
  expect(await answers(VAULT)).toEqual(await answers("WRONG"));
});

test("SEC-18 a commit on an old base neither quotes nor tests values from a time when its object was hidden", async () => {
  await using own = await Company.found(orrery);
  await own.hire("ann", [tree("WRITE", "/shop")]);
  const [top, a, b, plan, step] = [own.id("top"), own.id("a"), own.id("b"), own.id("plan"), own.id("step")];
  const edit = (id: string, change: (object: ModelObject) => unknown): Promise<number> =>
    own.edit(async (tx) => change(await tx.getObject(id)));
  const move = (id: string, to: string): Promise<number> =>
    own.edit(async (tx) => listOf(await tx.getObject(to), "children").push(await tx.getObject(id)));
  const ann = new raw.RawClient(own.url);
  onTestFinished(() => ann.client.close());
  const commit = (position: number, change: Uint8Array): Promise<unknown> =>
    ann.call(repositoryMethods.commit, pb.CommitRequest.fromPartial({ base: { position }, changes: [change] }), {
      authorization: `Bearer ${own.tokenOf("ann")}`,
    });
  const start = own.admin.position;

  // `leaf` is hidden for a while, with its container, and has a tag only then.
  await move(a, plan);
  const tagged = await edit(own.id("leaf"), (leaf) => (leaf.tags = [VAULT]));
  await edit(own.id("leaf"), (leaf) => (leaf.tags = []));
  await move(a, top);
  const guess = (tag: string): Promise<pb.Error> => {
    const edits = [pb.ListEdit.fromPartial({ kind: pb.ListEditKind.REMOVE, values: [raw.text(tag)] })];
    return raw.refusal(commit(tagged, raw.update(own.id("leaf"), { featureName: "tags", edits })));
  };
  expect(await guess(VAULT)).toEqual(await guess("WRONG"));

  // The id of a hidden object that has been deleted is free for an object of one's own.
  await edit(step, (object) => (object.name = VAULT));
  await edit(step, (object) => meta(object).remove());
  await commit(0, raw.create(step, "Item", raw.inside("urn:test:items#Item.children", top)));
  const conflict = await raw.refusal(commit(start, raw.update(step, raw.set("name", raw.text("mine")))));
  expect(conflict.status).toBe(grpc.status.ABORTED);
  expect(JSON.stringify(conflict)).not.toContain(VAULT);

  // What was readable all along is rebased as ever.
  await edit(b, (object) => (object.tags = ["theirs"]));
  await commit(start, raw.update(b, raw.add("tags", [raw.text("mine")])));
});

test("SEC-18 content that is known by its digest alone cannot be put into an object of one's own", async () => {
  const digest = LargeObject.fromText(VAULT).id;
  const value: pb.Value = { kind: { $case: "largeObject", value: { id: digest, size: VAULT.length, text: true } } };
  const folder = (await (await company.admin.openView()).getFolder("/shop")).id;
  const place = raw.inside("urn:orrery:resource#Folder.nodes", folder);
  const changes = [
    raw.create(
      "copy",
      "urn:orrery:resource#TextFile",
      raw.set("name", raw.text("copy")),
      place,
      raw.set("content", value),
    ),
  ];
  expect((await send("Commit", { changes }, company.tokenOf("byValue"))).code).toBe("NOT_FOUND");
});

test("SEC-5 with no credentials, or with another repository's, every method is refused", async () => {
  await using other = await Company.found(orrery);
  for (const token of [undefined, other.adminToken]) {
    const outcomes = [...(await walk(token))].flatMap(([name, all]) => all.map((received) => ({ name, ...received })));
    expect(outcomes.filter(({ code, messages }) => code !== "UNAUTHENTICATED" || messages.length > 0)).toEqual([]);
  }
});

test("SEC-5 a request that has been answered is not answered again to somebody who only claims its user's name", async () => {
  const request = { requestId: "first", name: "release" };
  expect((await send("CreateTag", request, company.adminToken)).code).toBe("OK");
  const repeat = client.call(historyMethods.createTag, pb.CreateTagRequest.fromPartial(request), {
    "orrery-user": "Administrator",
  });
  expect((await raw.refusal(repeat)).status).toBe(grpc.status.UNAUTHENTICATED);
});
