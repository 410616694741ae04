/** Working copies of projects as Capella, Papyrus and Sirius saved them. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { updateMirror, WorkingCopy } from "@orrery/working-copy";
import { describe, expect, test } from "vitest";
import { emfCheck, projectsFolder, run, temporaryFolder, unless } from "../harness/index.js";
import { filesIn } from "../interop/folders.js";
import { saved, useRepositories } from "../interop/shops.js";
import { GitRepository, hasGit } from "./git.js";
import { Member } from "./team.js";

const NEEDS_EMF = "needs ORRERY_TEST_PROJECTS and ORRERY_TEST_EMF_CHECK";
const NEEDS_GIT = "needs ORRERY_TEST_PROJECTS and git";
const projects = projectsFolder ?? "";
const histories = projectsFolder ? readdirSync(join(projects, "histories")) : [];

function copyFiles(from: string, to: string): void {
  for (const [name, bytes] of filesIn(from)) saved(name, bytes, to);
}

/** Has EMF load some files of a working copy, and save them in their place. */
async function saveWithEmf(member: Member, metamodel: string, names: readonly string[]): Promise<void> {
  const folder = temporaryFolder();
  copyFiles(metamodel, join(folder, "metamodel"));
  for (const name of names) saved(name, readFileSync(member.file(name)), join(folder, "model"));
  expect(await run(emfCheck ?? "", ["resave", folder, join(folder, "out")])).toMatchObject({ status: 0, stderr: "" });
  copyFiles(join(folder, "out"), member.copy.folder);
}

/** Returns the start tag of the element with an id. */
function elementOf(text: string, id: string): string {
  return new RegExp(`<[^<]*[ :]id="${id}"[^>]*>`).exec(text)?.[0] ?? "";
}

function setAttribute(member: Member, file: string, id: string, attribute: string, value: string): void {
  const element = elementOf(member.read(file), id);
  member.edit(file, [element, element.replace(new RegExp(`(?<=\\s${attribute}=")[^"]*`), value)]);
}

describe.skipIf(unless(projectsFolder && emfCheck, NEEDS_EMF))(`a team (${NEEDS_EMF})`, { timeout: 600_000 }, () => {
  const repository = useRepositories();
  const PATTERN = "ClassDiagram_AbstractFactoryDesignPattern";

  // EMF cannot read diagrams without the code that GMF generates, so they are edited as text.
  test.for([
    {
      name: "capella-eole",
      model: "EOLE_AF_UC.capella",
      beside: "EOLE_AF_UC.afm",
      diagrams: "EOLE_AF_UC.aird",
      named: ["2596dd4c-49b1-4ed1-96e7-a883d088e9ee", "8ec1d0c8-4067-46a1-81f6-8e5f9a5de47d"],
    },
    {
      name: "papyrus-class",
      model: `${PATTERN}.uml`,
      beside: `${PATTERN}.di`,
      diagrams: `${PATTERN}.notation`,
      named: ["_wmbWkPSpEeijnplL5ni1LA", "_8nTHcPSpEeijnplL5ni1LA"],
    },
  ])("WORK-2 WORK-3 WORK-5 two people edit the same files of $name with EMF, and end with the same", async (sample) => {
    const { name, model, beside, diagrams, named } = sample;
    const { session } = await repository();
    const metamodel = join(projects, name, "metamodel");
    const folder = temporaryFolder();
    copyFiles(join(projects, name, "model"), folder);
    const ann = new Member(session, await WorkingCopy.init(session, folder, { to: "/p", metamodels: [metamodel] }));
    await ann.commit();
    const clone = async () => new Member(session, await WorkingCopy.clone(session, "/p", temporaryFolder()));
    const bob = await clone();
    const original = ann.files;
    expect(bob.files).toEqual(original);

    await saveWithEmf(bob, metamodel, [model, beside]);
    expect(bob.read(model)).not.toBe(original[model]);
    expect(await bob.states()).toEqual([]);
    expect((await bob.commit()).committed).toBe(false);

    const shapes = [...ann.read(diagrams).matchAll(/<layoutConstraint [^>]*xmi:id="([^"]+)" x="/g)].map(([, id]) => id);
    for (const [index, member] of [ann, bob].entries()) {
      setAttribute(member, model, named[index], "name", `Renamed ${index}`);
      setAttribute(member, diagrams, shapes[index], "x", `100${index}`);
      await saveWithEmf(member, metamodel, [model, beside]);
      const deltas = (await member.copy.diff()).changes.flatMap((change) => change.deltas);
      const features = deltas.map(({ feature }) => feature).filter((feature) => feature !== "$unwritten");
      expect(features.sort()).toEqual(["name", "x"]);
    }
    for (const member of [ann, bob]) await member.commit();
    for (const member of [ann, bob]) await member.pull();

    expect([await ann.states(), await bob.states()]).toEqual([[], []]);
    expect(bob.files).toEqual(ann.files);
    const cyd = await clone();
    for (const file of [model, diagrams]) expect(cyd.read(file)).toBe(ann.read(file));
    for (const index of [0, 1]) {
      expect(elementOf(ann.read(model), named[index])).toContain(`name="Renamed ${index}"`);
      expect(elementOf(ann.read(diagrams), shapes[index])).toContain(`x="100${index}"`);
    }
    await saveWithEmf(ann, metamodel, [model, beside]);
    expect(await ann.states()).toEqual([]);
  });
});

describe.skipIf(unless(projectsFolder && hasGit, NEEDS_GIT))(`histories (${NEEDS_GIT})`, { timeout: 600_000 }, () => {
  const repository = useRepositories();

  test.for(histories)("MIRROR-1 %s is committed version by version, and git has each byte for byte", async (name) => {
    const { session } = await repository();
    const history = join(projects, "histories", name);
    const versions = readdirSync(history).filter((entry) => /^\d+$/.test(entry));
    const folder = temporaryFolder();
    const copy = await WorkingCopy.init(session, folder, { to: "/p", metamodels: [join(history, "metamodel")] });
    const git = new GitRepository();
    const textOf = (version: string) => [...filesIn(join(history, version)).values()].join().replaceAll("\r\n", "\n");
    for (const [index, version] of versions.entries()) {
      copyFiles(join(history, version), folder);
      const { committed } = await copy.commit(session, { comment: version });
      // A version that only has other line endings is no change to the model, and is committed on request.
      expect(committed, version).toBe(index === 0 || textOf(version) !== textOf(versions[index - 1]));
      if (!committed) await copy.commit(session, { comment: version, formatting: true });
    }
    await updateMirror(session, { path: "/p", gitDir: git.gitDir });

    expect.soft(await git.subjects("--reverse", "main")).toEqual(versions);
    for (const line of await git.lines("log", "--format=%H %s", "main")) {
      const [id, version] = line.split(" ");
      const files = await git.files(id);
      const expected = filesIn(join(history, version));
      expect(Object.keys(files)).toEqual([...expected.keys()]);
      const differing = [...expected].filter(([file, bytes]) => files[file] !== bytes.toString("latin1"));
      expect.soft(differing.map(([file]) => `${version}/${file}`)).toEqual([]);
    }
  });
});
