import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { OrreryError, Session } from "@orrery/client";
import { exportFiles, importFiles, readPackageFiles, registerMetamodels } from "@orrery/files";
import { describe, expect, it } from "vitest";
import { projectsFolder, temporaryFolder, unless } from "../harness/index.js";
import { differingFiles, filesIn } from "./folders.js";
import { eClass, ECORE, ecore, folderOf, instance, jar, plugin, text, under, XMI, type Files } from "./plugins.js";
import { saved, useRepositories } from "./shops.js";

const repository = useRepositories();

const HULL = ecore("parts", "urn:hull", eClass("Part", text("name")));
const RIG = ecore(
  "parts",
  "urn:rig",
  eClass("Part", text("sail"), "platform:/plugin/org.boat.hull/model/Parts.ecore#//Part"),
);
const PLUGINS = {
  "org.boat.hull": plugin("org.boat.hull", "Parts", HULL, ["urn:hull"]),
  "org.boat.rig": plugin("org.boat.rig", "Parts", RIG, ["urn:rig", "urn:rig:old"]),
  "org.boat.galley": plugin("org.boat.galley", "Parts", ecore("parts", "urn:galley", eClass("Part")), ["urn:galley"]),
};
const SLOOP = instance("urn:rig", "Part", 'name="mast" sail="main"');

async function jars(folder: string) {
  const files: Files = {};
  for (const [id, content] of Object.entries(PLUGINS)) files[`${folder}/${id}_1.0.0.jar`] = await jar(content);
  return files;
}

function folders(folder: string) {
  return Object.assign({}, ...Object.entries(PLUGINS).map(([id, files]) => under(`${folder}/${id}`, files))) as Files;
}

async function registered(session: Session) {
  return (await session.listPackages())
    .map(({ nsUri }) => nsUri)
    .filter((uri) => uri.startsWith("urn:"))
    .sort();
}

function refusal(work: Promise<unknown>) {
  return work.then(
    () => expect.unreachable(),
    (error: unknown) => error as OrreryError,
  );
}

describe("plug-ins", () => {
  const info = Object.keys(PLUGINS).map((id) => `${id},1.0.0,../my%20pool/${id}_1.0.0.jar,4,false`);
  const layouts: Record<string, [given: string, files: () => Files | Promise<Files>]> = {
    "folders in plugins/": ["", () => folders("plugins")],
    "jars in plugins/": ["", () => jars("plugins")],
    "a directory of jars": ["lib", () => jars("lib")],
    "dropins in a macOS application": [
      "Boat.app",
      async () => ({
        "Boat.app/Contents/Eclipse/.eclipseproduct": "",
        "Boat.app/Contents/Eclipse/configuration/cache/broken.ecore": "<",
        ...(await jars("Boat.app/Contents/Eclipse/dropins/boat/eclipse/plugins")),
      }),
    ],
    "a linked folder": [
      "app",
      () => ({ "app/.eclipseproduct": "", "app/dropins/a.link": "path=../more\n", ...folders("more/eclipse/plugins") }),
    ],
    "a shared pool": [
      "app",
      async () => ({
        "app/configuration/org.eclipse.equinox.simpleconfigurator/bundles.info": ["#version=1", ...info].join("\r\n"),
        ...(await jars("my pool")),
      }),
    ],
  };
  it.each(Object.entries(layouts))("PROJ-1 registers only what the files need from %s", async (_, [given, files]) => {
    const { session } = await repository();
    const metamodels = [join(folderOf(await files()), given)];
    const result = await importFiles(session, { files: [saved("a.rig", SLOOP)], metamodels });
    expect(result).toMatchObject({ objects: 1, warnings: [] });
    expect(await registered(session)).toEqual(["urn:hull", "urn:rig"]);
  });

  it("PROJ-1 takes the newest plug-in, and the file that its plugin.xml leads to", async () => {
    const { session } = await repository();
    const stale = ecore("parts", "urn:hull", eClass("Part"));
    const installation = folderOf({
      "plugins/org.boat.hull_1.9.0.jar": await jar(plugin("org.boat.hull", "Parts", stale, ["urn:hull"], "1.9.0")),
      "plugins/org.boat.hull_1.10.0.jar": await jar({
        "model/Internal.ecore": stale,
        ...plugin("org.boat.hull", "Parts", HULL, ["urn:hull"], "1.10.0"),
      }),
      "plugins/undeclared.jar": await jar({ "deep/down/x.ecore": ecore("x", "urn:x", eClass("X")) }),
    });
    const files = [folderOf({ "a.xmi": instance("urn:hull", "Part", 'name="keel"'), "b.xmi": instance("urn:x", "X") })];
    expect(await importFiles(session, { files, metamodels: [installation] })).toMatchObject({ objects: 2 });
  });

  it("PROJ-1 reads a file under another URI that plugin.xml declares, and remembers that", async () => {
    const { session, exported } = await repository();
    const old = SLOOP.replace("urn:rig", "urn:rig:old");
    await importFiles(session, { files: [saved("a.rig", old)], metamodels: [folderOf(await jars("plugins"))] });
    await importFiles(session, { files: [saved("b.rig", old)] });
    expect(await registered(session)).toEqual(["urn:hull", "urn:rig"]);
    expect(await exported("/")).toEqual(Array(2).fill(expect.stringContaining('"urn:rig:old"')));
  });

  it("PROJ-1 registers all of a jar that is named, and refuses to register a whole installation", async () => {
    const { session } = await repository();
    const installation = folderOf({ ".eclipseproduct": "", ...(await jars("plugins")) });
    await expect(registerMetamodels(session, [installation])).rejects.toThrow("Name the jars that you want");
    await registerMetamodels(session, [join(installation, "plugins/org.boat.rig_1.0.0.jar"), installation]);
    expect(await registered(session)).toEqual(["urn:hull", "urn:rig"]);
  });

  it("PROJ-1 registers all of a plug-in project, as of any directory of .ecore files", async () => {
    const { session } = await repository();
    await importFiles(session, { files: [saved("a.rig", SLOOP)], metamodels: [folderOf(folders("checkout"))] });
    expect(await registered(session)).toEqual(["urn:galley", "urn:hull", "urn:rig"]);
  });

  it("PROJ-1 tells two files of one name apart, given together or one after the other", async () => {
    const folder = folderOf({
      "org.boat.hull/model/Parts.ecore": HULL,
      "org.boat.rig/model/Parts.ecore": RIG,
      "org.boat.galley/model/Parts.ecore": ecore("galley", "urn:galley", eClass("Part")),
    });
    for (const steps of [[""], ["org.boat.hull", "org.boat.rig", "org.boat.rig"]]) {
      const { session } = await repository();
      await expect(registerMetamodels(session, [join(folder, "org.boat.rig")])).rejects.toThrow("Give its .ecore file");
      for (const step of steps) await registerMetamodels(session, [join(folder, step)]);
      const rig = (await session.listPackages()).find(({ nsUri }) => nsUri === "urn:rig");
      expect(rig?.classes[0]?.superTypes).toEqual(["urn:hull#Part"]);
    }
  });

  const damaged: Record<string, [cause: string, bytes: () => Promise<Buffer>]> = {
    "cut off": ["the jar is damaged", async () => (await jar(PLUGINS["org.boat.hull"])).subarray(0, 300)],
    "changed in one byte": [
      "the checksum of model/Parts.ecore is wrong",
      async () =>
        Buffer.from(
          (await jar(PLUGINS["org.boat.hull"], false)).toString("latin1").replace('"Part"', '"Pert"'),
          "latin1",
        ),
    ],
    "too large": [
      "model/Parts.ecore unpacks to more than 64 MiB",
      () => jar({ ...PLUGINS["org.boat.hull"], "model/Parts.ecore": Buffer.alloc(65 * 1024 * 1024, " ") }),
    ],
    "larger than it says": [
      "the jar is damaged",
      async () => {
        const bytes = await jar({ "model/Parts.ecore": HULL + " ".repeat(100_000) });
        bytes.writeUInt32LE(100, bytes.indexOf("PK\x01\x02") + 24);
        return bytes;
      },
    ],
  };
  it.each(Object.entries(damaged))(
    "PROJ-2 refuses a jar that is %s, if it is named or missed",
    async (_, [cause, bytes]) => {
      const { session } = await repository();
      const installation = folderOf({ ...(await jars("plugins")), "plugins/org.boat.hull_1.0.0.jar": await bytes() });
      const bad = join(installation, "plugins/org.boat.hull_1.0.0.jar");
      for (const metamodel of [bad, installation]) {
        const error = await refusal(importFiles(session, { files: [saved("a.rig", SLOOP)], metamodels: [metamodel] }));
        expect(error.message).toContain(`${bad}:1:1: `);
        expect(error.message).toContain(cause);
      }
      expect(await registered(session)).toEqual([]);
    },
  );

  it("PROJ-2 only warns of an installation's damaged jar that is not needed", async () => {
    const { session } = await repository();
    const installation = folderOf({ ...(await jars("plugins")), "plugins/other.jar": "no archive" });
    const { warnings } = await importFiles(session, { files: [saved("a.rig", SLOOP)], metamodels: [installation] });
    expect(warnings).toMatchObject([{ file: join(installation, "plugins/other.jar"), message: /^the jar is damaged/ }]);
  });
});

describe("packages among the imported files", () => {
  const BINDER = ecore(
    "binder",
    "urn:binder",
    eClass(
      "Binder",
      '<eStructuralFeatures xsi:type="ecore:EReference" name="sheets" upperBound="-1" containment="true" eType="ecore:EClass http://www.eclipse.org/emf/2002/Ecore#//EPackage"/>',
    ),
  );
  const sheet = (id: string, nsUri: string, body: string) =>
    `<sheets xmi:id="${id}" name="tags" nsURI="${nsUri}" nsPrefix="tags">${body}</sheets>`;
  const binder = (...sheets: string[]) =>
    `<b:Binder ${XMI} ${ECORE} xmlns:b="urn:binder">${sheets.join("\n")}</b:Binder>`;

  it("PROJ-3 uses the .ecore files that a model needs, and no others", async () => {
    const { session } = await repository();
    const project = folderOf({
      ...folders("src"),
      "a.rig": SLOOP,
      "unused.xmi": instance("urn:hull", "Part", 'xmlns:g="urn:galley"'),
    });
    await importFiles(session, { files: [project], plain: ["*.genmodel"] });
    expect(await registered(session)).toEqual(["urn:hull", "urn:rig"]);
  });

  it("PROJ-3 lets xsi:schemaLocation choose between two definitions", async () => {
    const { session } = await repository();
    const project = folderOf({
      "a.ecore": ecore("parts", "urn:hull", eClass("Part")),
      "far away/b.ecore": HULL,
      "keel.xmi": instance("urn:hull", "Part", 'xsi:schemaLocation="urn:hull far%20away/b.ecore" name="keel"'),
    });
    expect(await importFiles(session, { files: [project] })).toMatchObject({ committed: true, warnings: [] });
  });

  it("PROJ-3 uses a package inside another model, which may extend one in a third", async () => {
    const { session } = await repository();
    const project = folderOf({
      "a.xmi": instance("urn:tags:2", "Tag", 'xsi:schemaLocation="urn:tags:2 tags.binder#second" note="x" name="y"'),
      "b.xmi": instance("urn:tags:1", "Old"),
      "base.binder": binder(sheet("base", "urn:base", eClass("Named", text("name")))),
      "tags.binder": binder(
        sheet("other", "urn:tags:2", eClass("Tag")),
        sheet("second", "urn:tags:2", eClass("Tag", text("note"), "base.binder#//@sheets.0/Named")),
        sheet("first", "urn:tags:1", eClass("Old")),
        sheet("unused", "urn:tags:0", eClass("Older")),
      ),
    });
    await expect(importFiles(session, { files: [join(project, "a.xmi")] })).rejects.toThrow(
      "it is in tags.binder. Import that file along with this one",
    );
    await importFiles(session, { files: [project], metamodels: [saved("binder.ecore", BINDER)] });
    expect(await registered(session)).toEqual(["urn:base", "urn:binder", "urn:tags:1", "urn:tags:2"]);
  });

  it("PROJ-3 finds a package in a plug-in's profile by a mapped URI", async () => {
    const { session } = await repository();
    const resources = await jar({
      "plugin.xml": `<plugin><extension point="org.eclipse.emf.ecore.uri_mapping"><mapping source="pathmap://TAGS/" target="platform:/plugin/org.tags/profiles/"/></extension></plugin>`,
      "profiles/Tags.profile.uml": binder(sheet("one", "urn:tags:1", eClass("Tag"))),
    });
    const file = instance("urn:tags:1", "Tag", 'xsi:schemaLocation="urn:tags:1 pathmap://TAGS/Tags.profile.uml#one"');
    await importFiles(session, { files: [saved("a.xmi", file)], metamodels: [saved("org.tags_2.0.0.jar", resources)] });
    expect(await registered(session)).toEqual(["urn:tags:1"]);
  });

  it("PROJ-3 says that a project's own .ecore has changed, and how to go on", async () => {
    const { session } = await repository();
    const project = folderOf({ "hull.ecore": HULL, "keel.xmi": instance("urn:hull", "Part", 'name="keel"') });
    const again = () => importFiles(session, { files: [project], replace: true });
    await again();
    const changed = saved(
      "hull.ecore",
      ecore("parts", "urn:hull", eClass("Part", text("name") + text("wood"))),
      project,
    );
    const advice = `(Part differs, Part.wood is new). To use it, run "orrery package evolve ${changed}" first.`;
    expect((await again()).warnings.map(({ message }) => message)).toEqual([expect.stringContaining(advice)]);

    saved("keel.xmi", instance("urn:hull", "Part", 'name="keel" wood="oak"'), project);
    await expect(again()).rejects.toThrow(advice);
    await session.evolvePackages(await readPackageFiles(session, [changed]));
    expect(await again()).toMatchObject({ changed: 1, warnings: [] });
  });
});

const NEEDS = "needs ORRERY_TEST_PROJECTS";

describe.skipIf(unless(projectsFolder, NEEDS))(`a real installation (${NEEDS})`, () => {
  const installation = join(projectsFolder ?? "", "installation");
  const asJars = async () => {
    const files: Files = {};
    for (const id of readdirSync(join(installation, "plugins"))) {
      files[`plugins/${id}_1.0.0.jar`] = await jar(Object.fromEntries(filesIn(join(installation, "plugins", id))));
    }
    return folderOf(files);
  };

  it.each([
    ["papyrus-class", "folders", "viewpoint"],
    ["papyrus-class", "jars", "viewpoint"],
    ["sirius-ecoretools", "folders", "uml"],
    ["sirius-ecoretools", "jars", "uml"],
  ])("PROJ-1 is all that %s needs, as %s", async (name, form, unneeded) => {
    const { session } = await repository();
    const model = join(projectsFolder ?? "", name, "model");
    const metamodels = [form === "jars" ? await asJars() : installation];
    expect((await importFiles(session, { files: [model], metamodels })).resources).toHaveLength(3);
    expect((await session.listPackages()).map((each) => each.name)).not.toContain(unneeded);
    const out = temporaryFolder();
    await exportFiles(session, { path: "/", out });
    expect(differingFiles(model, out)).toEqual([]);
  });
});
