import { status, type ServiceError } from "@grpc/grpc-js";
import { connect, login, logout, meta, recoverPassword, secureRepository, type ModelObject } from "@orrery/client";
import { securityMethods } from "@orrery/protocol";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { idOf, namesOf } from "./items.js";
import { RawClient } from "./raw-client.js";
import { all, codeOf, Company, listOf, PASSWORD, refusalOf, tree, where } from "./realms.js";

const HOUR_MS = 3_600_000;

let orrery: Orrery;
let company: Company;
beforeAll(async () => {
  orrery = await startOrrery();
  company = await Company.found(orrery);
});
afterAll(async () => {
  await company[Symbol.asyncDispose]();
  await orrery.stop();
});

describe("securing a repository", () => {
  test("SEC-1, SEC-3, SEC-4 makes a realm where it is told to, whose Administrator reads all and writes only that", async () => {
    await using own = new Company(await orrery.createRepository());
    const stranger = await own.connect({});
    const earlier = await stranger.openTransaction();
    await earlier.createResource("/admin/notes");
    await earlier.commit();
    expect(await stranger.security.identity()).toMatchObject({ realm: null });
    expect(await codeOf(secureRepository(own.url, "guess"))).toBe("UNAUTHENTICATED");
    expect(await codeOf(secureRepository(own.url, orrery.operatorToken, { path: "/admin/notes" }))).toBe(
      "ALREADY_EXISTS",
    );

    const { user, password } = await secureRepository(own.url, orrery.operatorToken, { path: "/admin/realm" });
    expect([user, password.length]).toEqual(["Administrator", 24]);
    await expect.poll(() => stranger.closed).toBe(true);
    expect(await codeOf(connect(own.url, { user }))).toBe("UNAUTHENTICATED");
    expect(await codeOf(secureRepository(own.url, orrery.operatorToken))).toBe("ALREADY_EXISTS");

    const admin = await own.connect({ user, password });
    expect(await admin.security.identity()).toMatchObject({
      realm: "/admin/realm",
      administrator: true,
      groups: ["Administrators"],
    });
    const realm = await admin.security.openRealm();
    expect(namesOf(realm.list("Group"))).toEqual(["Administrators", "Users"]);
    expect(namesOf(realm.list("Role"))).toEqual([
      "Administration",
      ...["All Objects", "Normal Objects", "Resource Tree"].flatMap((what) => [`${what} Reader`, `${what} Writer`]),
    ]);
    expect(meta(realm.root).permission).toBe("WRITE");
    expect((await realm.transaction.getResource("/admin/notes")).permission).toBe("READ");
    await realm.transaction.createResource("/new");
    expect(await codeOf(realm.transaction.commit())).toBe("PERMISSION_DENIED");
  });

  test.for([
    ["All Objects Reader", "READ", "READ", "READ"],
    ["Normal Objects Reader", "READ", "READ", "NONE"],
    ["Normal Objects Writer", "WRITE", "WRITE", "NONE"],
    ["Resource Tree Reader", "READ", "NONE", "NONE"],
    ["Resource Tree Writer", "WRITE", "NONE", "NONE"],
  ])(
    "SEC-4 the role %s gives %s on a resource, %s on its objects and %s on the realm's",
    async ([role = "", ...expected]) => {
      let root: ModelObject | undefined;
      await company.editRealm((realm) => {
        realm.add("User", role, { roles: [realm.get("Role", role)] });
        root = realm.root;
      });
      const resource = await (await company.admin.openView()).getResource("/shop/items");
      const ids = [resource.id, company.id("top"), meta(root as ModelObject).id as string];
      const explanations = await Promise.all(ids.map((id) => company.admin.security.explain(role, id)));
      expect(explanations.map(({ access }) => access)).toEqual(expected);
    },
  );
});

describe("passwords", () => {
  test("SEC-5 an unknown user, a wrong password and a locked account get the same refusal", async () => {
    await company.editRealm((realm) => realm.add("User", "locked", { locked: true }));
    await company.admin.security.resetPassword("locked", "right");
    const attempts = [
      ["nobody", "right"],
      ["Administrator", "wrong"],
      ["locked", "right"],
    ] as const;
    const refusals = await Promise.all(
      attempts.map(([user, password]) => refusalOf(connect(company.url, { user, password }))),
    );
    expect(new Set(refusals.map(({ code, message }) => `${code} ${message}`)).size).toBe(1);
    expect(refusals[0]?.code).toBe("UNAUTHENTICATED");
  });

  test("SEC-5 after repeated failures an attempt has to wait, the right one too", async () => {
    await company.editRealm((realm) => realm.add("User", "target"));
    await company.admin.security.resetPassword("target", "right");
    for (let failures = 0; failures < 4; failures++) await refusalOf(login(company.url, "target", "wrong"));
    const start = performance.now();
    await refusalOf(login(company.url, "target", "wrong"));
    expect(await login(company.url, "target", "right")).not.toBeNull();
    expect(performance.now() - start).toBeGreaterThan(1400);
  });

  test("SEC-5 a flood of guesses at one name keeps nobody else from logging in", async () => {
    const raw = new RawClient(company.url);
    const refusals: number[] = [];
    for (let count = 0; count < 300; count++) {
      raw
        .call(securityMethods.login, { user: "flooded", password: "wrong", idToken: "", nonceSecret: "" })
        .catch(({ code }: ServiceError) => refusals.push(code));
    }
    try {
      await expect.poll(() => refusals.filter((code) => code === status.UNAVAILABLE).length).toBeGreaterThan(200);
      expect(
        (
          await raw.call(securityMethods.login, {
            user: "Administrator",
            password: PASSWORD,
            idToken: "",
            nonceSecret: "",
          })
        ).token,
      ).not.toBe("");
    } finally {
      raw.client.close();
    }
  });

  test("SEC-38 logging out revokes that one login, however its token is spelled, and no named token", async () => {
    const named = await company.hire("visitor", [tree("READ", "/shop")]);
    await company.admin.security.resetPassword("visitor", PASSWORD);
    const logins = await Promise.all([1, 2].map(() => login(company.url, "visitor", PASSWORD)));
    const [token, other] = logins.map((granted) => granted?.token ?? "");
    const view = await (await company.connect({ token })).openView();
    expect(await logout(company.url, token)).toBe(true);
    await expect.poll(() => view.closed).toBe(true);
    // The last character of the signature has two bits that mean nothing.
    const respelled = token.slice(0, -1) + String.fromCharCode(token.charCodeAt(token.length - 1) + 1);
    for (const revoked of [token, respelled]) {
      expect(await codeOf(company.connect({ token: revoked }))).toBe("UNAUTHENTICATED");
    }
    const { position } = await (await company.connect({ token: other })).openView();
    expect(await logout(company.url, token)).toBe(true);
    expect(await logout(company.url, company.tokenOf("visitor"))).toBe(false);
    expect((await named.openView()).position).toBe(position);
  });

  test("SEC-6 changing one needs the old one and ends the user's other logins, and resetting one needs an administrator", async () => {
    const byToken = await company.hire("ann", [tree("READ", "/shop")]);
    await company.admin.security.resetPassword("ann", "first");
    const url = company.url.replace("//", "//ann:first@");
    await using own = await connect(url);
    await using other = await connect(url);
    expect(own.url).toBe(company.url);
    expect(await codeOf(own.security.changePassword("wrong", "second"))).toBe("PERMISSION_DENIED");
    expect(await codeOf(own.security.resetPassword("Administrator", "mine"))).toBe("PERMISSION_DENIED");
    expect(await codeOf(own.security.resetPassword("ann", "second"))).toBe("PERMISSION_DENIED");

    await own.security.changePassword("first", "second");
    await expect.poll(() => other.closed).toBe(true);
    for (const session of [own, byToken])
      expect(await (await session.openView()).hasResource("/shop/items")).toBe(true);
    const log = JSON.stringify(await all(company.admin.events({ from: 1, until: own.position })), (_, x: unknown) =>
      typeof x === "object" && x !== null && "package" in x ? undefined : x,
    );
    expect(log).not.toMatch(/scrypt|second|horse/);
  });

  test("SEC-6 credentials follow the user's object through a rename, and end with it", async () => {
    const session = await company.hire("before", []);
    const token = company.tokenOf("before");
    await company.admin.security.resetPassword("before", "kept");
    await company.editRealm((realm) => (realm.get("User", "before").name = "after"));
    expect(await login(company.url, "after", "kept")).not.toBeNull();
    expect((await session.security.identity()).user).toBe("after");

    await company.editRealm((realm) => realm.remove(realm.get("User", "after")));
    await company.editRealm((realm) => realm.add("User", "after"));
    await expect.poll(() => session.closed).toBe(true);
    expect(await codeOf(login(company.url, "after", "kept"))).toBe("UNAUTHENTICATED");
    expect(await codeOf(connect(company.url, { token }))).toBe("UNAUTHENTICATED");
  });

  test("the operator can give a user a new password", async () => {
    await company.editRealm((realm) => realm.add("User", "forgetful"));
    expect(await codeOf(recoverPassword(company.url, company.adminToken, "forgetful"))).toBe("UNAUTHENTICATED");
    const password = await recoverPassword(company.url, orrery.operatorToken, "forgetful");
    expect(await login(company.url, "forgetful", password)).not.toBeNull();
  });

  test("a user's name on a commit is the one that was proved, not the one that was claimed", async () => {
    await company.hire("honest", [tree("WRITE", "/shop")]);
    const tx = await (
      await company.connect({ user: "Administrator", token: company.tokenOf("honest") })
    ).openTransaction();
    (await tx.getObject(company.id("b"))).count = 1;
    expect((await tx.commit()).user).toBe("honest");
  });
});

describe("tokens", () => {
  test("SEC-26 are named, listed and revoked, which ends their sessions alone", async () => {
    await company.editRealm((realm) => realm.add("User", "robot"));
    const { security } = company.admin;
    const [first, second] = [
      await security.createToken("a", { user: "robot" }),
      await security.createToken("b", { user: "robot" }),
    ];
    expect(await codeOf(security.createToken("a", { user: "robot" }))).toBe("ALREADY_EXISTS");
    const [kept, ended] = [await company.connect(first), await company.connect(second)];
    expect(await kept.security.listTokens()).toEqual(
      [first, second].map(({ name, user, created }) => ({ name, user, created, expires: null })),
    );
    expect(await codeOf(kept.security.createToken("offspring"))).toBe("PERMISSION_DENIED");
    expect(await codeOf(kept.security.listTokens({ user: "Administrator" }))).toBe("PERMISSION_DENIED");

    await kept.security.revokeToken("b");
    expect(await codeOf(connect(company.url, second))).toBe("UNAUTHENTICATED");
    await expect.poll(() => ended.closed).toBe(true);
    expect(await kept.security.listTokens()).toHaveLength(1);
  });

  test("SEC-26 one that expires ends its sessions", async () => {
    const { security } = company.admin;
    expect(await codeOf(security.createToken("past", { expires: new Date(0) }))).toBe("INVALID_ARGUMENT");
    const { token } = await security.createToken("brief", { expires: new Date(Date.now() + HOUR_MS) });
    const session = await company.connect({ token });
    const { now } = Date;
    const clock = vi.spyOn(Date, "now").mockImplementation(() => now() + HOUR_MS);
    onTestFinished(() => clock.mockRestore());
    await expect.poll(() => session.closed).toBe(true);
    expect(await codeOf(connect(company.url, { token }))).toBe("UNAUTHENTICATED");
  });

  test("one that is forged or altered is refused", async () => {
    const [header, claims = "", signature] = company.adminToken.split(".");
    const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString("base64url");
    const later = { ...(JSON.parse(Buffer.from(claims, "base64url").toString()) as object), exp: 2 ** 33 };
    for (const token of [
      `${encode({ alg: "none" })}.${claims}.`,
      `${header}.${encode(later)}.${signature}`,
      "x",
      orrery.operatorToken,
    ]) {
      expect(await codeOf(connect(company.url, { token }))).toBe("UNAUTHENTICATED");
    }
  });
});

describe("the realm", () => {
  test("SEC-21 locking a user ends their sessions", async () => {
    const session = await company.hire("leaver", [tree("READ", "/shop")]);
    const view = await session.openView();
    const top = await view.getObject(company.id("top"));
    await company.editRealm((realm) => (realm.get("User", "leaver").locked = true));
    expect(await codeOf(view.getResource("/shop/other"))).toBe("UNAUTHENTICATED");
    await expect.poll(() => session.closed).toBe(true);
    expect(() => top.name as unknown).toThrow(/locked or removed/);
  });

  test("SEC-2, SEC-9, SEC-22 groups inherit through a diamond and from nested directories, but not in a circle", async () => {
    const session = await company.hire("heir", []);
    await company.editRealm((realm) => {
      const top = realm.create("Group", { name: "top", roles: [realm.get("Role", "Normal Objects Reader")] });
      listOf(realm.root, "items").push(
        realm.create("Directory", { items: [realm.create("Directory", { items: [top] })] }),
      );
      const sides = ["left", "right"].map((name) => realm.add("Group", name, { inheritedGroups: [top] }));
      listOf(realm.get("User", "heir"), "groups").push(realm.add("Group", "bottom", { inheritedGroups: sides }));
    });
    expect((await session.security.identity()).groups).toEqual(["bottom", "left", "right", "top"]);
    expect((await (await session.openView()).getObject(company.id("plan"))).name).toBe("plan");
    const circle = company.editRealm((realm) =>
      listOf(realm.get("Group", "top"), "inheritedGroups").push(realm.get("Group", "bottom")),
    );
    expect(await refusalOf(circle)).toMatchObject({
      code: "INTEGRITY",
      message: expect.stringContaining("inherit from itself") as unknown,
    });
  });

  test("SEC-22 cannot lose its last administrator, be moved or deleted, hold mistakes, or be changed on a branch", async () => {
    const reasons = [
      await refusalOf(company.editRealm((realm) => (realm.get("User", "Administrator").locked = true))),
      await refusalOf(
        company.editRealm((realm) => Object.assign(realm.get("User", "Administrator"), { groups: [], roles: [] })),
      ),
      await refusalOf(company.editRealm((realm) => meta(realm.root).remove())),
      await refusalOf(company.edit(async (tx) => (await tx.getResource("/security")).delete())),
      await refusalOf(company.edit(async (tx) => (await tx.getResource("/security")).moveTo("/shop/security"))),
      await refusalOf(company.editRealm((realm) => (realm.add("User", "twin").name = "Administrator"))),
      await refusalOf(company.editRealm((realm) => realm.add("User", "a/b"))),
      await refusalOf(company.permit("Resource Tree Reader", [tree("READ", "(", { patternStyle: "REGEX" })])),
      await refusalOf(company.permit("Resource Tree Reader", [["ObjectPermission", { expression: "self.(" }]])),
    ];
    expect(reasons.map(({ code }) => code)).toEqual(reasons.map(() => "INTEGRITY"));

    await company.admin.branches.create("side");
    const onBranch = company.edit(
      async (tx) => (((await tx.getResource("/security")).contents.at(0) as ModelObject).homeFolders = true),
      { branch: "side" },
    );
    expect((await refusalOf(onBranch)).message).toMatch(/on MAIN alone/);
  });

  test("SEC-6, SEC-17 an expression that happens to match a user's own object does not let them raise their access", async () => {
    const session = await company.hire("namesake", [where("WRITE", "self.name == user")]);
    await using realm = await company.admin.security.openRealm();
    await using tx = await session.openTransaction();
    (await tx.getObject(idOf(realm.get("User", "namesake")))).defaultAccess = "WRITE";
    expect(await codeOf(tx.commit())).toBe("PERMISSION_DENIED");
    expect((await session.security.identity()).administrator).toBe(false);
  });

  test("SEC-22 merges and reverts leave it as it is", async () => {
    const session = await company.hire("merger", [tree("WRITE", "/shop")]);
    const { position: before } = await company.admin.branches.create("work").then(() => company.admin);
    await company.editRealm((realm) => realm.add("Group", "newcomers"));
    await company.edit(async (tx) => ((await tx.getObject(company.id("a"))).count = 5));

    const onWork = await session.openTransaction({ branch: "work" });
    await onWork.merge("MAIN");
    (await onWork.getObject(company.id("leaf"))).count = 6;
    await onWork.commit();
    await company.editRealm((realm) => (realm.get("Group", "newcomers").name = "latecomers"));
    const onMain = await session.openTransaction();
    await onMain.merge("work");
    expect((await onMain.commit()).changed).toEqual([company.id("leaf")]);

    await company.edit((tx) => tx.revert(before));
    await using realm = await company.admin.security.openRealm();
    expect(realm.find("Group", "latecomers")).not.toBeNull();
    expect((await realm.transaction.getObject(company.id("a"))).count).toBe(0);
  });

  test("SEC-23, SEC-24 annotations give roles access when their package is registered, once", async () => {
    await using own = await Company.found(orrery, { type: "annotation" });
    const session = await own.hire("clerk", [["PackagePermission", { nsUri: "urn:orrery:resource" }]]);
    const grants = (details: Record<string, string>): object[] => [
      {
        source: "http://www.eclipse.org/CDO/Security",
        details: Object.entries(details).map(([key, value]) => ({ key, value })),
      },
    ];
    const classes = [
      { name: "Memo", annotations: grants({ write: "clerk" }) },
      { name: "Note", superTypes: ["Memo"] },
      { name: "Law" },
    ];
    await own.admin.registerPackages([
      { nsUri: "urn:office", name: "office", annotations: grants({ read: "a, b;clerk|c d" }), classes },
    ]);
    await own.edit(async (tx) =>
      (await tx.createResource("/office")).contents.push(...["Memo", "Note", "Law"].map((x) => tx.create(x))),
    );
    const { contents } = await (await session.openView()).getResource("/office");
    expect([...contents].map((object) => meta(object).permission)).toEqual(["WRITE", "WRITE", "READ"]);

    await own.editRealm((realm) => realm.remove(realm.get("Role", "b")));
    await using realm = await own.admin.security.openRealm();
    expect(namesOf(realm.list("Role")).slice(-4)).toEqual(["clerk", "a", "c", "d"]);
  });

  test("SEC-25 each user gets a home folder, and sees no other's", async () => {
    await using own = await Company.found(orrery, { homeFolders: true });
    await own.hire("bobby", []);
    const tx = await (await own.hire("bob", [])).openTransaction();
    const home = await tx.getFolder("/home");
    expect([home.permission, (await home.list()).map(({ path, permission }) => [path, permission])]).toEqual([
      "READ",
      [["/home/bob", "WRITE"]],
    ]);
    await tx.createResource("/home/bob/drafts/one");
    await tx.commit();
    await tx.createResource("/home/other");
    expect(await codeOf(tx.commit())).toBe("PERMISSION_DENIED");
  });

  test("SEC-29 an administrator can ask which access a user has, and why", async () => {
    const session = await company.hire("asked", [
      tree("READ", "/shop"),
      ["ObjectPermission", { access: "WRITE", expression: "self.name == 'a'" }],
    ]);
    const { access, path, reasons } = await company.admin.security.explain("asked", company.id("a"));
    expect([access, path]).toEqual(["WRITE", "/shop/items"]);
    expect(reasons).toMatchObject([
      { access: "WRITE", role: "asked", description: "where (self.name == 'a')" },
      { access: "READ", role: "asked", description: "tree /shop with parents" },
    ]);
    expect(meta(await (await company.admin.openView()).getObject(reasons[0]?.permission as string)).class.name).toBe(
      "ObjectPermission",
    );
    expect(await company.admin.security.explain("asked", company.id("plan"))).toMatchObject({
      access: "NONE",
      reasons: [],
    });
    expect(await codeOf(session.security.explain("asked", company.id("a")))).toBe("PERMISSION_DENIED");
  });

  test("logins and rights outlast a restart of the services", async () => {
    const session = await company.connect({ user: "Administrator", password: PASSWORD });
    await orrery.restart();
    expect(await (await session.openView()).hasResource("/vault/plans")).toBe(true);
    expect(await codeOf(connect(company.url))).toBe("UNAUTHENTICATED");
  });
});
