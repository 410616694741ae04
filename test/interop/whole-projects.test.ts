import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import type { OrreryError } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { folderOf, instance, XMI } from "./plugins.js";
import { metamodels, shop, useRepositories } from "./shops.js";

const repository = useRepositories();

describe("a project's files", () => {
  it("PROJ-4 stores Eclipse's hidden files, and says which others it passed over", async () => {
    const { session, run } = await repository();
    const kept = {
      ".project":
        '<?xml version="1.0" encoding="UTF-8"?>\r\n<projectDescription><name>a</name></projectDescription>\r\n',
      ".classpath": '<?xml version="1.0"?>\n<classpath/>\n',
      ".settings/org.eclipse.core.resources.prefs": "encoding/<project>=UTF-8\n",
      ".settings/.api_filters": "<component/>",
      "part/.project": "<projectDescription/>",
    };
    const project = folderOf({ ...kept, ".git/config": "", ".env": "secret", "part/.DS_Store": "" });
    const { stderr } = await run("import", project, "--to", "/p");
    const hidden = [".env", ".git", "part/.DS_Store"].map((name) => join(project, name));
    expect(stderr).toContain(`Passed over as hidden: ${hidden.join(", ")}\n`);
    const out = temporaryFolder();
    const { files } = await exportFiles(session, { path: "/p", out });
    expect(Object.fromEntries(files.map((file) => [relative(out, file), readFileSync(file, "utf8")]))).toEqual(kept);
  });

  it("PROJ-4 reads .orreryignore files as git reads .gitignore", async () => {
    const { session } = await repository();
    const project = folderOf({
      ".orreryignore": "# built\r\nbin/\r\n*.log\r\n/top.txt\r\n!.gitignore\r\ngone\r\n",
      "a [1]/.orreryignore": "!keep.log\n/local.txt\ntmp/\n",
      ...Object.fromEntries(
        [".gitignore", "bin/broken.xmi", "top.txt", "x.log", "X.LOG", "local.txt"]
          .concat(
            ["bin", "top.txt", "keep.log", "x.log", "local.txt", "b/local.txt", "b/tmp/c"].map(
              (name) => `a [1]/${name}`,
            ),
          )
          .map((name) => [name, "text"]),
      ),
    });
    symlinkSync("nowhere", join(project, "gone"));
    const { plainFiles, ignored, hidden } = await importFiles(session, { files: [project] });
    const inner = [".orreryignore", "b/local.txt", "bin", "keep.log", "top.txt"].map((name) => `/a [1]/${name}`);
    expect(plainFiles).toEqual(["/.gitignore", "/.orreryignore", "/X.LOG", ...inner, "/local.txt"]);
    const excluded = ["a [1]/b/tmp", "a [1]/local.txt", "a [1]/x.log", "bin", "gone", "top.txt", "x.log"];
    expect(ignored.map((name) => relative(project, name))).toEqual(excluded);
    expect(hidden).toEqual([]);
  });

  it("PROJ-4 stores the XML that is no model as it is, with no warning", async () => {
    const { session } = await repository();
    const project = folderOf({
      "plugin.xml": '<?xml version="1.0"?>\n<?eclipse version="3.4"?>\n<plugin/>',
      "pom.xml": '<project xmlns="http://maven.apache.org/POM/4.0.0"/>',
      "component.xml": '<?xml version="1.0"?>\n<scr:component xmlns:scr="http://www.osgi.org/xmlns/scr/v1.1.0"/>',
      "icon.svg":
        '<?xml version="1.0"?>\n<!DOCTYPE svg [<!ENTITY e "<a:b/>">]>\n<svg xmlns="http://www.w3.org/2000/svg"/>',
      "app.csproj": '<Project xmlns="http://schemas.microsoft.com/developer/msbuild/2003"/>',
      "class.jet": '<%@ jet package="a" %>\n<c:get select="name"/>',
    });
    const { plainFiles, warnings } = await importFiles(session, { files: [project] });
    expect(plainFiles).toHaveLength(readdirSync(project).length);
    expect(warnings).toEqual([]);
  });
});

describe("a refusal", () => {
  const foreign = {
    "a.xmi": `<xmi:XMI ${XMI} xmlns:a="urn:a" xmlns:b="urn:b" xmlns:c="urn:unused">\n<a:A/>\n<b:B/></xmi:XMI>`,
    "more/b.xmi": instance("urn:b", "B"),
    "more/cut.shop": shop("<items"),
    "more/lost.shop": shop('<items maker="nobody"/>'),
    "wrong.shop": shop('<items colour="red"/>'),
    "latin.xmi": Buffer.from('<?xml version="1.0"?>\n<a \xe9/>', "latin1"),
  };

  it("PROJ-5 lists every unreadable file and every missing package, each once", async () => {
    const { session } = await repository();
    const project = folderOf({ ...foreign, "good.shop": shop("") });
    const error = (await importFiles(session, { files: [project], metamodels }).catch(
      (x: unknown) => x,
    )) as OrreryError;
    expect(error.code).toBe("INVALID_FILE");
    expect(error.problems.map(({ file = "", message }) => [relative(project, file), message])).toEqual([
      ["latin.xmi", expect.stringContaining("not UTF-8")],
      ["more/cut.shop", expect.stringContaining("malformed")],
      ["wrong.shop", expect.stringContaining('"colour"')],
      ["a.xmi", expect.stringContaining(":2:1: the package urn:a is not registered.")],
      ["a.xmi", expect.stringContaining(":3:1: the package urn:b is not registered. Another file needs it too.")],
      ["more/lost.shop", expect.stringContaining('"nobody", which is not in the file')],
    ]);
    for (const { message } of error.problems) expect(error.message).toContain(message);
    expect(await session.listPackages()).not.toContainEqual(expect.objectContaining({ name: "shop" }));
  });

  it("PROJ-5 lists every file with a reference that leads nowhere", async () => {
    const { session } = await repository();
    const files = [folderOf({ "a.shop": foreign["more/lost.shop"], "b.shop": foreign["more/lost.shop"] })];
    await expect(importFiles(session, { files, metamodels })).rejects.toMatchObject({ problems: { length: 2 } });
  });

  it("PROJ-5 is avoided by --plain, whose files stay plain in later imports", async () => {
    const { json } = await repository();
    const project = folderOf({ ...foreign, "good.shop": shop("") });
    const plain = ["*.xmi", "more/*.shop", join(project, "wrong.shop")].flatMap((glob) => ["--plain", glob]);
    const expected = {
      resources: ["/good.shop"],
      plainFiles: Object.keys(foreign)
        .map((name) => `/${name}`)
        .sort(),
    };
    expect(await json("import", project, "--metamodel", ...metamodels, ...plain)).toMatchObject(expected);
    expect(await json("import", project)).toMatchObject({ ...expected, committed: false });
  });
});
