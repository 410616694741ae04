import { LargeObject, meta, type CommitEvent, type ModelObject, type Session, type View } from "@orrery/client";
import { repositoryMethods, pb } from "@orrery/protocol";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { failureOf, namesOf } from "./items.js";
import * as raw from "./raw-client.js";
import { all, codeOf, Company, listOf, refusalOf, tree, where } from "./realms.js";

let orrery: Orrery;
/** For the tests that move nothing. */
let shared: Company;
beforeAll(async () => {
  orrery = await startOrrery();
  shared = await Company.found(orrery);
});
afterAll(async () => {
  await shared[Symbol.asyncDispose]();
  await orrery.stop();
});

const NAVIGATE: Parameters<Company["hire"]>[1][number] = ["PackagePermission", { nsUri: "urn:orrery:resource" }];

async function objectsOf<Name extends string>(
  company: Company,
  view: View,
  ...names: Name[]
): Promise<Record<Name, ModelObject>> {
  const objects = await Promise.all(names.map(async (name) => [name, await view.getObject(company.id(name))] as const));
  return Object.fromEntries(objects) as Record<Name, ModelObject>;
}

const permissionsOf = (objects: Record<string, ModelObject>): string[] =>
  Object.values(objects).map((x) => meta(x).permission);

async function commitAt(session: Session, position: number): Promise<CommitEvent | undefined> {
  const [event] = await all(session.events({ from: position, until: position }));
  return event as CommitEvent | undefined;
}

/** A commit as a client in another language would send it, with none of the SDK's checks. */
function rawCommit(company: Company, user: string, request: Partial<pb.CommitRequest>): Promise<pb.CommitResponse> {
  const client = new raw.RawClient(company.url);
  const metadata = { authorization: `Bearer ${company.tokenOf(user)}` };
  return client
    .call(repositoryMethods.commit, pb.CommitRequest.fromPartial(request), metadata)
    .finally(() => client.client.close());
}

describe("reading", () => {
  test("SEC-12, SEC-14 a user sees one tree and the way to it, and nothing beside", async () => {
    const view = await (await shared.hire("supplier", [tree("WRITE", "/shop/items")])).openView();
    const nodes = [await view.getRoot(), await view.getFolder("/shop"), await view.getResource("/shop/items")];
    expect(nodes.map(({ permission }) => permission)).toEqual(["READ", "READ", "WRITE"]);
    expect((await (await view.getRoot()).list()).map(({ path }) => path)).toEqual(["/shop"]);
    expect(await view.hasResource("/vault/plans")).toBe(false);
  });

  test("SEC-18 a hidden object shows its id and class, and reading it fails", async () => {
    const view = await (await shared.hire("partial", [NAVIGATE, where("READ", "self.name != 'a'")])).openView();
    const [top] = (await view.getResource("/shop/items")).contents;
    const [a, b] = listOf(top as ModelObject, "children") as [ModelObject, ModelObject];
    expect([meta(a).id, meta(a).class.name, meta(a).permission, b.name]).toEqual([shared.id("a"), "Item", "NONE", "b"]);
    expect(failureOf(() => a.name as unknown).code).toBe("PERMISSION_DENIED");
    expect((await view.getObject(shared.id("leaf"))).name).toBe("leaf");
  });

  test("SEC-7, SEC-8 a default is a minimum, and the user's own counts instead of the realm's", async () => {
    await using company = await Company.found(orrery);
    const views = [
      await (await company.hire("plain", [tree("WRITE", "/shop")])).openView(),
      await (await company.hire("held", [])).openView(),
    ];
    const held = await Promise.all(views.map((view) => objectsOf(company, view, "top", "plan")));
    const position = await company.editRealm((realm) => {
      realm.root.defaultAccess = "READ";
      realm.get("User", "held").defaultAccess = "NONE";
    });
    await Promise.all(views.map((view) => view.waitFor(position + 1)));
    expect(held.map(permissionsOf)).toEqual([
      ["WRITE", "READ"],
      ["NONE", "NONE"],
    ]);
  });

  test("SEC-21 history and the past are judged by today's realm, and by where an object was then", async () => {
    await using company = await Company.found(orrery);
    const session = await company.hire("historian", [tree("READ", "/shop")]);
    const hidden = await company.edit(async (tx) => ((await tx.getObject(company.id("step"))).count = 1), {
      comment: "secret",
    });
    const mixed = await company.edit(
      async (tx) => {
        const { top, step } = await objectsOf(company, tx, "top", "step");
        listOf(top, "children").push(step);
      },
      { comment: "secret too" },
    );
    const open = await company.edit(async (tx) => ((await tx.getObject(company.id("step"))).count = 2), {
      comment: "open",
    });

    const history = await all(session.history({ limit: 3 }));
    expect(history.map(({ position, comment }) => [position, comment]).slice(0, 2)).toEqual([
      [open, "open"],
      [mixed, ""],
    ]);
    expect(history.map(({ position }) => position)).not.toContain(hidden);
    expect(meta(await (await session.openView({ at: hidden })).getObject(company.id("step"))).permission).toBe("NONE");
    expect((await (await session.openView({ at: mixed })).getObject(company.id("step"))).count).toBe(1);
    expect(await codeOf(all(session.history({ object: company.id("plan") })))).toBe("PERMISSION_DENIED");
  });
});

describe("writing", () => {
  test("SEC-19 a reader's edit throws and leaves no trace, even if it only reaches the object as an opposite", async () => {
    const tx = await (
      await shared.hire("reader", [tree("READ", "/"), where("WRITE", "self.name == 'b'")])
    ).openTransaction();
    const { a, b } = await objectsOf(shared, tx, "a", "b");
    for (const write of [
      () => (a.count = 1),
      () => (b.next = a),
      () => meta(b).remove(),
      () => listOf(a, "children").pop(),
    ]) {
      expect(failureOf(write).code).toBe("PERMISSION_DENIED");
    }
    expect(tx.dirty).toBe(false);
    b.link = a;
    await tx.commit();
  });

  test("SEC-20 the server wants WRITE before and after, on all that a commit comes to", async () => {
    const session = await shared.hire("raw", [
      tree("READ", "/shop"),
      where("WRITE", "self.count < 10 && self.name in ['a', 'b']"),
    ]);
    const [a, b] = [shared.id("a"), shared.id("b")];
    const count = (value: string): Partial<pb.FeatureDelta> => raw.set("count", { kind: { $case: "integer", value } });
    const { position } = await rawCommit(shared, "raw", { changes: [raw.update(a, count("9"))] });
    for (const changes of [
      [raw.update(b, count("1")), raw.update(shared.id("top"), count("1"))],
      [raw.update(a, count("10"))],
      [raw.update(a, raw.set("next", raw.ref(shared.id("top"))))],
      [
        raw.update(a, raw.add("children", [raw.ref("child")])),
        raw.create("child", "Item", raw.set("name", raw.text("other"))),
      ],
      [raw.remove(shared.id("leaf"))],
      [raw.update(shared.id("plan"), raw.set("name", raw.text("plan")))],
    ]) {
      expect((await raw.refusal(rawCommit(shared, "raw", { changes }))).code).toBe(pb.ErrorCode.PERMISSION_DENIED);
    }
    expect((await session.openView()).position).toBe(position);
  });

  test("SEC-20 what gets another path with its container or folder counts as moved", async () => {
    await using company = await Company.found(orrery);
    const allButLeaf = where("WRITE", "self.id() != '" + company.id("leaf") + "'");
    const tx = await (await company.hire("mover", [tree("READ", "/"), allButLeaf])).openTransaction();
    await (await tx.getFolder("/shop")).moveTo("/store");
    expect((await refusalOf(tx.commit())).problems).toMatchObject([{ object: company.id("leaf") }]);
    tx.rollback();
    const { a, b, plan } = await objectsOf(company, tx, "a", "b", "plan");
    listOf(plan, "children").push(a);
    expect(await codeOf(tx.commit())).toBe("PERMISSION_DENIED");
    tx.rollback();
    listOf(b, "children").push(a);
    await (await tx.getFolder("/vault")).moveTo("/safe");
    await tx.commit();
  });

  test("SEC-20 a WRITE or OPTION lock needs WRITE, and a READ lock READ", async () => {
    const view = await (
      await shared.hire("locker", [tree("READ", "/shop"), where("WRITE", "self.name == 'a'")])
    ).openView();
    const { a, b, plan } = await objectsOf(shared, view, "a", "b", "plan");
    await view.locks.lock([a], { type: "write" });
    await view.locks.lock([b], { type: "read" });
    const refused = [
      view.locks.lock([b], { type: "write" }),
      view.locks.lock([b], { type: "option" }),
      view.locks.lock([a], { type: "write", recursive: true }),
      view.locks.lock([plan], { type: "read" }),
    ];
    expect(new Set(await Promise.all(refused.map(codeOf)))).toEqual(new Set(["PERMISSION_DENIED"]));
    await view.close();
  });

  test("LOCK-24, DUR-6 only an administrator breaks another's lock, and reopens or deletes another's area", async () => {
    const [owner, rival] = [
      await shared.hire("owner", [tree("WRITE", "/shop")]),
      await shared.hire("rival", [tree("WRITE", "/shop")]),
    ];
    const [view, rivals] = [await owner.openView(), await rival.openView()];
    const lost = new Promise((resolve) => view.locks.on("lost", resolve));
    await view.locks.lock([shared.id("a"), shared.id("b")]);
    const area = await view.locks.enableDurability();
    expect(await codeOf(rivals.locks.break([shared.id("a")]))).toBe("PERMISSION_DENIED");
    expect(await (await shared.admin.openView()).locks.break([shared.id("a")])).toBe(1);
    await lost;
    await view.close();

    expect(await codeOf(rival.locks.openView(area))).toBe("PERMISSION_DENIED");
    expect(await codeOf(rival.locks.deleteArea(area))).toBe("PERMISSION_DENIED");
    await (await shared.admin.locks.openView(area)).close();
    await shared.admin.locks.deleteArea(area);
    expect(await owner.locks.areas()).toEqual([]);
  });

  test("SEC-28 a role writes on feature branches and reads MAIN, and rights over branches, tags and packages are granted", async () => {
    const permissions = [tree("READ", "/shop"), tree("WRITE", "/shop", { branches: ["MAIN/feature-*"] })];
    const session = await shared.hire("developer", permissions, ["CREATE_BRANCH", "DELETE_TAG"]);
    await session.branches.create("feature-1");
    await shared.admin.tags.create("v1");
    const [onMain, onFeature] = [
      await session.openTransaction(),
      await session.openTransaction({ branch: "feature-1" }),
    ];
    const [there, here] = [await onMain.getObject(shared.id("b")), await onFeature.getObject(shared.id("b"))];
    expect(permissionsOf({ there, here })).toEqual(["READ", "WRITE"]);
    here.count = 3;
    await onFeature.commit();
    const refused = [
      session.branches.rename("feature-1", "other"),
      session.branches.delete("feature-1"),
      session.tags.create("v2"),
      session.tags.rename("v1", "v2"),
      session.registerPackages([{ nsUri: "urn:new", name: "new" }]),
    ];
    expect(new Set(await Promise.all(refused.map(codeOf)))).toEqual(new Set(["PERMISSION_DENIED"]));
    await session.tags.delete("v1");

    await shared.admin.branches.rename("feature-1", "release-1");
    await expect.poll(() => meta(here).permission).toBe("READ");
  });

  test("SEC-18 a merge or a revert that covers anything hidden is refused whole", async () => {
    await using company = await Company.found(orrery);
    const tx = await (await company.hire("merger", [tree("WRITE", "/shop")])).openTransaction();
    const start = tx.position;
    const { id } = await company.admin.branches.create("both");
    const touchBoth = async (edit: View): Promise<void> => {
      for (const object of Object.values(await objectsOf(company, edit, "a", "plan"))) object.count = 1;
    };
    await company.edit(touchBoth, { branch: "both" });
    expect(await codeOf(tx.merge("both"))).toBe("PERMISSION_DENIED");
    // Recording it without its changes would keep anybody else from bringing them.
    const mergeSource = { branch: id, position: company.admin.position };
    expect((await raw.refusal(rawCommit(company, "merger", { mergeSource }))).code).toBe(
      pb.ErrorCode.PERMISSION_DENIED,
    );
    await tx.waitFor(await company.edit(touchBoth));
    expect(await codeOf(tx.revert(start))).toBe("PERMISSION_DENIED");
    expect(tx.dirty).toBe(false);
  });

  test("LOB-2 a user merges and reverts content that another has uploaded, if they may read it", async () => {
    const session = await shared.hire("librarian", [tree("WRITE", "/files")]);
    const write = (text: string, branch?: string): Promise<number> =>
      shared.edit(async (tx) => ((await tx.getOrCreateTextFile("/files/notes")).content = LargeObject.fromText(text)), {
        branch,
      });
    const first = await write("first");
    await shared.admin.branches.create("notes");
    await write("second", "notes");
    const tx = await session.openTransaction();
    await tx.merge("notes");
    await tx.commit();
    await tx.revert(first);
    await tx.commit();
    expect(await (await tx.getTextFile("/files/notes")).content.text()).toBe("first");
  });

  test("SEC-21 the user who uploaded content loses it with the right to its holder", async () => {
    const session = await shared.hire("author", [tree("WRITE", "/drafts")]);
    await shared.edit((tx) => tx.getOrCreateTextFile("/drafts/memo"));
    const tx = await session.openTransaction();
    (await tx.getTextFile("/drafts/memo")).content = LargeObject.fromText("for a while");
    await tx.commit();
    const { content } = await (
      await (await shared.connect({ token: shared.tokenOf("author") })).openView()
    ).getTextFile("/drafts/memo");
    expect(await content.text()).toBe("for a while");
    await shared.permit("author", []);
    expect(await codeOf(content.text())).toBe("NOT_FOUND");
  });

  test("SEC-21 a busy writer's last commit in the log comes before the one that took the right away", async () => {
    const session = await shared.hire("busy", [tree("WRITE", "/shop")]);
    const from = session.position;
    let commits = 0;
    const run = async (name: string): Promise<number> => {
      for (let count = 100; ; count++, commits++) {
        const change = raw.update(
          shared.id(name),
          raw.set("size", { kind: { $case: "integer", value: String(count) } }),
        );
        const committing = rawCommit(shared, "busy", { changes: [change] });
        if (
          await committing.then(
            () => false,
            () => true,
          )
        )
          return (await raw.refusal(committing)).code;
      }
    };
    const runs = Promise.all(["top", "a", "b", "leaf"].map(run));
    await expect.poll(() => commits).toBeGreaterThan(12);
    const revocation = await shared.permit("busy", [tree("READ", "/shop")]);
    expect(new Set(await runs)).toEqual(new Set([pb.ErrorCode.PERMISSION_DENIED]));
    const own = (await all(shared.admin.history())).filter(({ user, position }) => user === "busy" && position > from);
    expect(own).toHaveLength(commits);
    expect(own[0]?.position).toBeLessThan(revocation);
  });
});

describe("open sessions", () => {
  test("SEC-18, SEC-21 lose and gain access with the realm, in the past and without passive updates too", async () => {
    const session = await shared.hire("moody", [tree("WRITE", "/shop")]);
    const views = [
      await session.openView(),
      await session.openView({ at: session.position }),
      await session.openView({ passiveUpdates: false }),
    ];
    const held = await Promise.all(views.map((view) => objectsOf(shared, view, "top", "plan")));
    await shared.permit("moody", [tree("READ", "/vault")]);
    await expect.poll(() => held.map(permissionsOf)).toEqual(views.map(() => ["NONE", "READ"]));
    for (const { top, plan } of held) {
      expect(failureOf(() => top.name as unknown).code).toBe("PERMISSION_DENIED");
      expect(namesOf(listOf(plan, "children"))).toEqual(["step"]);
    }
  });

  test("SEC-21 get an object whole when it becomes readable, and only its leaving when it stops being so", async () => {
    await using company = await Company.found(orrery);
    const session = await company.hire("watcher", [tree("READ", "/shop")]);
    const view = await session.openView();
    const { top, a, leaf } = await objectsOf(company, view, "top", "a", "leaf");
    const position = await company.edit(async (tx) => {
      const objects = await objectsOf(company, tx, "top", "a", "plan");
      listOf(objects.top, "children").push(Object.assign(objects.plan, { name: "published" }));
      (await tx.getResource("/vault/plans")).contents.push(
        Object.assign(objects.a, { parent: null, name: "classified" }),
      );
    });
    await view.waitFor(position);
    expect(permissionsOf({ a, leaf })).toEqual(["NONE", "NONE"]);
    const plan = listOf(top, "children").at(-1) as ModelObject;
    expect([plan.name, meta(plan).permission, namesOf(listOf(plan, "children"))]).toEqual([
      "published",
      "READ",
      ["step"],
    ]);
    const event = await commitAt(session, position);
    expect([...(event?.created ?? [])].sort()).toEqual([company.id("plan"), company.id("step")].sort());
  });

  test("SEC-21 follow a folder that is moved to a path with other permissions, and a value that an expression tests", async () => {
    await using company = await Company.found(orrery);
    const permissions = [NAVIGATE, tree("WRITE", "/shop"), tree("READ", "/archive"), where("READ", "self.count == 1")];
    const view = await (await company.hire("follower", permissions)).openView();
    const held = await objectsOf(company, view, "leaf", "plan");
    const move = (from: string, to: string): Promise<number> =>
      company.edit(async (tx) => (await tx.getFolder(from)).moveTo(to));
    await view.waitFor(await move("/shop", "/archive/shop"));
    expect(permissionsOf(held)).toEqual(["READ", "NONE"]);
    await view.waitFor(await move("/archive", "/attic"));
    await view.waitFor(await company.edit(async (tx) => ((await tx.getObject(company.id("plan"))).count = 1)));
    expect([permissionsOf(held), held.plan.name]).toEqual([["NONE", "READ"], "plan"]);
    await view.waitFor(await move("/attic/shop", "/shop"));
    expect([permissionsOf(held), held.leaf.name]).toEqual([["WRITE", "READ"], "leaf"]);
  });

  test("hear nothing of a commit that is all hidden, live or from the log, and still pass its position", async () => {
    const session = await shared.hire("outsider", [tree("WRITE", "/shop")]);
    const view = await session.openView();
    const live = view.invalidations().next();
    const hidden = await shared.edit(async (tx) => ((await tx.getObject(shared.id("step"))).count = 7));
    await view.waitFor(hidden);
    const shown = await shared.edit(async (tx) => ((await tx.getObject(shared.id("leaf"))).count = 7));
    expect((await live).value).toMatchObject({ position: shown });
    expect(await commitAt(session, hidden)).toBeUndefined();
  });
});
