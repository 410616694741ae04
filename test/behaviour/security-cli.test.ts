import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, meta, type ModelObject } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { pb, repositoryMethods } from "@orrery/protocol";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  cliPath,
  modelsFolder,
  startOrrery,
  temporaryFolder,
  unless,
  type Orrery,
  type Outcome,
} from "../harness/index.js";
import { idOf } from "./items.js";
import { RawClient, refusal, set, text, update } from "./raw-client.js";
import { all, codeOf, Company, tree, where } from "./realms.js";

let orrery: Orrery;
let home: string;
beforeAll(async () => {
  orrery = await startOrrery();
  home = mkdtempSync(join(tmpdir(), "orrery-logins-"));
});
afterAll(async () => {
  await orrery.stop();
  rmSync(home, { recursive: true });
});

interface Shell {
  (line: string | string[], input?: string): Promise<Outcome>;
  /** Its output. Fails unless it succeeds. */
  ok(line: string | string[], input?: string): Promise<string>;
}

function shell(url: string, variables: Record<string, string> = {}): Shell {
  const env = {
    ...process.env,
    XDG_CONFIG_HOME: home,
    ORRERY_URL: url,
    ORRERY_OPERATOR_TOKEN: orrery.operatorToken,
    ...variables,
  };
  const run = (line: string | string[], input = ""): Promise<Outcome> =>
    new Promise((resolve) => {
      const args = typeof line === "string" ? line.split(" ") : line;
      const child = execFile(process.execPath, [cliPath, ...args], { env }, (_, stdout, stderr) =>
        resolve({ status: child.exitCode, stdout, stderr }),
      );
      child.stdin?.end(input);
    });
  async function ok(line: string | string[], input?: string): Promise<string> {
    const { status, stdout, stderr } = await run(line, input);
    expect(status, `${String(line)}: ${stderr}`).toBe(0);
    return stdout;
  }
  return Object.assign(run, { ok });
}

test("a repository is secured, and a user gets in, with the commands alone", async () => {
  const cli = shell(orrery.url);
  const { password } = JSON.parse(await cli.ok("repo secure main --home-folders --json")) as { password: string };
  expect(await cli("ls")).toMatchObject({ status: 1, stderr: expect.stringContaining("orrery login") as unknown });
  await cli.ok("login Administrator --password-stdin", `${password}\n`);
  expect(statSync(join(home, "orrery", "logins.json")).mode & 0o077).toBe(0);
  await cli.ok("user add ann --password-stdin", "p@ss word\n");
  await cli.ok("grant ann read /shop");

  const ann = shell(orrery.url.replace("//", "//ann:p%40ss%20word@"));
  expect(await ann.ok("ls /home")).toBe("ann/\n");
  expect(await ann("user list")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("may not read the realm") as unknown,
  });
  const token = (await ann.ok("token create nightly --expires 1h")).trim();
  await ann.ok("user change-password --password-stdin", "p@ss word\nnew\n");
  const wrong = await ann("ls");
  expect([wrong.status, wrong.stderr]).toEqual([1, expect.not.stringContaining("word@")]);
  expect(JSON.parse(await shell(orrery.url, { ORRERY_TOKEN: token }).ok("whoami --json"))).toMatchObject({
    user: "ann",
    groups: ["Users"],
    roles: ["Grants to user ann"],
  });

  await cli.ok("user remove ann");
  expect(await cli.ok("role list")).not.toContain("ann");
  const kept = /"token": "(.*)"/.exec(readFileSync(join(home, "orrery", "logins.json"), "utf8"))?.[1] ?? "";
  const copy = shell(orrery.url, { ORRERY_TOKEN: kept });
  await copy.ok("whoami");
  await cli.ok("logout");
  expect((await copy("whoami")).status).toBe(1);
  expect((await cli("whoami")).status).toBe(1);
});

test("roles, groups and grants are edited and explained, and commands cope with hidden objects", async () => {
  await using company = await Company.found(orrery);
  const session = await company.hire("bob", [
    ["PackagePermission", { nsUri: "urn:orrery:resource" }],
    where("READ", "self.name == 'top'"),
  ]);
  const [admin, bob] = [company.adminToken, company.tokenOf("bob")].map((ORRERY_TOKEN) =>
    shell(company.url, { ORRERY_TOKEN }),
  ) as [Shell, Shell];
  expect(await bob.ok(`show ${company.id("top")}`)).toContain(`Item ${company.id("a")}`);
  expect((await bob(`show ${company.id("a")}`)).stderr).toMatch(/may not read/);

  await company.editRealm((realm) => realm.add("Group", "Team"));
  await admin.ok("group join Team bob");
  await admin.ok("grant Team write /vault --on MAIN");
  await admin.ok([
    "role",
    "permit",
    "bob",
    "write",
    "--path",
    "/shop",
    "--class",
    "Item",
    "--where",
    "self.name == 'b'",
  ]);
  await admin.ok("role allow bob create-tag");
  await session.tags.create("mine");
  expect(await admin.ok("explain bob /vault/plans")).toMatch(
    /bob has WRITE on \/vault\/plans:\n +WRITE +tree \/vault with parents on MAIN +role Grants to group Team/,
  );
  const { permissions } = JSON.parse(await admin.ok("role show bob --json")) as {
    permissions: { id: string; matches: string }[];
  };
  expect(permissions[2]?.matches).toMatch(/^FilterPermission\(ResourceFilter\(path=\/shop\), ClassFilter/);
  const accessTo = async (name: string): Promise<string> =>
    (await company.admin.security.explain("bob", company.id(name))).access;
  expect([await accessTo("b"), await accessTo("plan")]).toEqual(["WRITE", "WRITE"]);

  await admin.ok(`role retract bob ${permissions[2]?.id}`);
  await admin.ok("grant Team none /vault --on MAIN");
  expect([await accessTo("b"), await accessTo("plan")]).toEqual(["NONE", "NONE"]);
});

test("grants stay with a user who is renamed, and are not shared with the next one of that name", async () => {
  await using company = await Company.found(orrery);
  const admin = shell(company.url, { ORRERY_TOKEN: company.adminToken });
  const accessOf = (user: string): Promise<string[]> =>
    Promise.all(["top", "plan"].map(async (x) => (await company.admin.security.explain(user, company.id(x))).access));
  await company.editRealm((realm) => realm.add("User", "ann"));
  await admin.ok("grant ann read /vault");
  await company.editRealm((realm) => {
    realm.get("User", "ann").name = "anna";
    realm.add("User", "ann");
  });
  await admin.ok("grant ann write /shop");
  expect(await accessOf("ann")).toEqual(["WRITE", "NONE"]);
  expect(await accessOf("anna")).toEqual(["NONE", "READ"]);
  await admin.ok("grant anna none /vault");
  expect(await accessOf("anna")).toEqual(["NONE", "NONE"]);
});

test("locks names the class of an object whose resource the user may not read", async () => {
  await using company = await Company.found(orrery);
  await company.hire("bob", [where("READ", "self.name == 'top'")]);
  await (await company.admin.openView()).locks.lock([company.id("top")], { type: "read" });
  expect(await shell(company.url, { ORRERY_TOKEN: company.tokenOf("bob") }).ok("locks")).toMatch(/ Item\n/);
});

test("user add says so when it has added the user, but could not set the password", async () => {
  await using company = await Company.found(orrery);
  const admin = shell(company.url, { ORRERY_TOKEN: company.adminToken });
  const { status, stderr } = await admin("user add ann --password-stdin", "x".repeat(2000));
  expect(status).toBe(1);
  expect(stderr).toMatch(/1024 characters.*ann was added without a password/);
});

test("SEC-18 an export or a replacing import that covers anything hidden is refused whole", async () => {
  await using company = await Company.found(orrery);
  const [whole, part] = [temporaryFolder(), temporaryFolder()];
  const supplier = await company.hire("supplier", [tree("WRITE", "/shop")]);
  const partial = await company.hire("partial", [
    tree("READ", "/", { patternStyle: "EXACT" }),
    where("WRITE", "self.name != 'leaf'"),
  ]);
  await exportFiles(supplier, { path: "/shop", out: whole });
  expect(await codeOf(exportFiles(supplier, { path: "/", out: part }))).toBe("PERMISSION_DENIED");
  expect(await codeOf(exportFiles(partial, { path: "/shop", out: part }))).toBe("PERMISSION_DENIED");
  expect(await codeOf(importFiles(partial, { files: [whole], to: "/shop", replace: true }))).toBe("PERMISSION_DENIED");
  await company.edit(
    async (tx) => ((await tx.getObject(company.id("b"))).link = await tx.getObject(company.id("step"))),
  );
  expect(await codeOf(exportFiles(supplier, { path: "/shop", out: part }))).toBe("PERMISSION_DENIED");
  expect(readdirSync(part)).toEqual([]);
});

describe.skipIf(unless(modelsFolder, "needs ORRERY_TEST_MODELS"))("a real model (needs ORRERY_TEST_MODELS)", () => {
  const PACKAGE = "http://www.polarsys.org/capella/core/la/7.0.0";
  const CLASS = "http://www.polarsys.org/capella/core/core/7.0.0#Constraint";
  const RESOURCE = "/case/fragments/SA-Data.capellafragment";

  test("SEC-3, SEC-10, SEC-11, SEC-12, SEC-17 is secured without loss, and each user gets exactly their access", async () => {
    const folder = join(modelsFolder as string, "capella-fragments");
    await using company = new Company(await orrery.createRepository());
    const founder = await company.connect({});
    await importFiles(founder, {
      files: [join(folder, "model")],
      metamodels: [join(folder, "metamodel")],
      to: "/case",
    });
    const exported = async (session = company.admin): Promise<string[]> =>
      (await exportFiles(session, { path: "/case", out: temporaryFolder() })).files.map((file) =>
        readFileSync(file, "utf8"),
      );
    const before = await exported(founder);
    await company.secure(orrery);
    expect(await exported()).toEqual(before);

    const client = new RawClient(company.url);
    const load = async (token: string, request: Partial<pb.LoadRequest>): Promise<pb.Revision[]> => {
      const { path, requestSerialize, responseDeserialize } = repositoryMethods.load;
      const metadata = client.metadata({ authorization: `Bearer ${token}` });
      const call = client.client.makeServerStreamRequest(
        path,
        requestSerialize,
        responseDeserialize,
        pb.LoadRequest.fromPartial(request),
        metadata,
      );
      return (await all<pb.LoadResponse>(call)).flatMap(({ revisions }) =>
        revisions.map((bytes) => pb.Revision.decode(bytes)),
      );
    };
    const ids = new Set(
      (await load(company.adminToken, { paths: ["/case"], depth: -1, folderDepth: -1 })).flatMap((x) =>
        x.classNumber < 32 ? [] : x.id,
      ),
    );
    const objects = [...(await (await company.admin.openView()).getObjects(ids)).values()];
    const name = objects.find((object) => meta(object).class.name === "LogicalFunction" && object.name)?.name as string;
    const plans: Record<string, [string[], (object: ModelObject) => boolean]> = {
      byResource: [["write", "--path", RESOURCE], (object) => meta(object).resource?.path === RESOURCE],
      byPackage: [["read", "--package", PACKAGE], (object) => meta(object).class.package.nsUri === PACKAGE],
      byClass: [["write", "--class", CLASS], (object) => meta(object).class.qualifiedName === CLASS],
      byObject: [["read", "--where", `self.name == ${JSON.stringify(name)}`], (object) => object.name === name],
    };

    const admin = shell(company.url, { ORRERY_TOKEN: company.adminToken });
    await company.editRealm((realm) => {
      const groups = [realm.add("Group", "Suppliers", { roles: [realm.get("Role", "Resource Tree Reader")] })];
      for (const user of Object.keys(plans)) realm.add("User", user, { groups, roles: [realm.add("Role", user)] });
    });
    for (const [user, [permission, covers]] of Object.entries(plans)) {
      await admin.ok(["role", "permit", user, ...permission]);
      const { token } = await company.admin.security.createToken("test", { user });
      const writes = permission[0] === "write";
      const own = objects.filter(covers).map(idOf).sort();
      const [inside, outside] = [own[0] as string, idOf(objects.find((object) => !covers(object)) as ModelObject)];

      await using session = await connect(company.url, { token });
      const seen = [...(await (await session.openView()).getObjects(ids)).values()].filter(
        (x) => meta(x).permission !== "NONE",
      );
      expect(seen.map(idOf).sort(), user).toEqual(own);
      expect(new Set(seen.map((object) => meta(object).permission))).toEqual(new Set([writes ? "WRITE" : "READ"]));

      const revisions = (await load(token, { ids: [...ids] })).filter(
        ({ id, features }) => ids.has(id) && features.length > 0,
      );
      expect(revisions.map(({ id }) => id).sort()).toEqual(own);
      const request = pb.CommitRequest.fromPartial({
        changes: [update(writes ? outside : inside, set("sid", text("raw")))],
      });
      const denial = await refusal(
        client.call(repositoryMethods.commit, request, { authorization: `Bearer ${token}` }),
      );
      expect(denial.code).toBe(pb.ErrorCode.PERMISSION_DENIED);

      const cli = shell(company.url, { ORRERY_TOKEN: token });
      const outcomes = await Promise.all([
        cli(`show ${inside}`),
        cli(`show ${outside}`),
        cli(`set ${inside} sid=mine`),
      ]);
      expect(
        outcomes.map(({ status }) => status),
        user,
      ).toEqual([0, 1, writes ? 0 : 1]);
    }
    client.client.close();
  });
});
