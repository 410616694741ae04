import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { LargeObject } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { saved, useRepositories } from "./shops.js";

const newRepository = useRepositories();

async function repositoryWith(...paths: string[]) {
  const repository = await newRepository();
  await using tx = await repository.session.openTransaction();
  for (const path of paths) {
    if (path.endsWith(".shop")) await tx.createResource(path);
    else (await tx.createTextFile(path)).content = LargeObject.fromText(path);
  }
  await tx.commit();
  return repository;
}

test("SEC-30 an export with unsafe names lists them all, and writes nothing", async () => {
  const unsafe = [".git/config", "sub/.Hg/a.shop", "..\\up", "模".repeat(86)];
  const { run } = await repositoryWith("/-first", ...unsafe);
  const out = temporaryFolder();
  const config = saved(".git/config", "mine", out);
  const { status, stderr } = await run("export", "/", "--out", out);
  expect(status).toBe(1);
  for (const name of unsafe) expect(stderr).toContain(JSON.stringify(name));
  expect([readdirSync(out), readFileSync(config, "utf8")]).toEqual([[".git"], "mine"]);
});

test("SEC-30 hidden project files are exported, and names that differ in case are never merged", async () => {
  const names = [".classpath", ".project", ".settings/a.prefs", "README", "readme"];
  const { exported } = await repositoryWith(...names);
  const foldsCase = statSync(saved("a", "").replace(/a$/, "A"), { throwIfNoEntry: false });
  if (foldsCase) await expect(exported("/")).rejects.toThrow("letter case");
  else expect(await exported("/")).toEqual(names);
});

test("a resource whose name ends in .gz comes back from its export as itself", async () => {
  const { session } = await newRepository();
  await using tx = await session.openTransaction();
  await tx.createResource("/models/a.gz");
  await tx.createResource("/models/a");
  await tx.commit();
  const out = temporaryFolder();
  const { position } = await exportFiles(session, { path: "/models", out });
  const again = await importFiles(session, { files: [out], to: "/models", base: position });
  expect([again.committed, again.resources.sort()]).toEqual([false, ["/models/a", "/models/a.gz"]]);
});

test("SEC-30 an export follows a symbolic link only within its folder", async () => {
  const { session } = await repositoryWith("/a", "/dir/b.shop", "/file");
  const elsewhere = temporaryFolder();
  const mine = saved("mine", "mine", elsewhere);
  const attempts: [link: string, target: string, reason: string][] = [
    ["dir", elsewhere, "out of the folder"],
    ["file", mine, "out of the folder"],
    ["file", join(elsewhere, "missing"), "leads nowhere"],
    ["dir", ".git", "version control"],
    ["file", "real", "not a regular file"],
  ];
  const folderWith = (link: string, target: string) => {
    const out = temporaryFolder();
    for (const name of [".git", "real"]) mkdirSync(join(out, name));
    symlinkSync(target, join(out, link));
    return out;
  };
  for (const [link, target, reason] of attempts) {
    const out = folderWith(link, target);
    await expect(exportFiles(session, { path: "/", out })).rejects.toThrow(reason);
    expect(readdirSync(out).sort()).toEqual([".git", link, "real"]);
  }
  expect([readdirSync(elsewhere), readFileSync(mine, "utf8")]).toEqual([["mine"], "mine"]);

  const out = folderWith("dir", "real");
  symlinkSync(out, join(elsewhere, "out"));
  await exportFiles(session, { path: "/", out: join(elsewhere, "out") });
  expect(readdirSync(join(out, "real"))).toEqual(["b.shop"]);
});

test("SEC-30 a file that an export replaces keeps its mode", async () => {
  const modes = { "run.sh": 0o755, "private.shop": 0o600 };
  const { session } = await repositoryWith(...Object.keys(modes));
  const out = temporaryFolder();
  for (const [name, mode] of Object.entries(modes)) chmodSync(saved(name, "old", out), mode);
  await exportFiles(session, { path: "/", out });
  for (const [name, mode] of Object.entries(modes)) {
    expect(readFileSync(join(out, name), "utf8")).not.toBe("old");
    expect(statSync(join(out, name)).mode & 0o777).toBe(mode);
  }
});
