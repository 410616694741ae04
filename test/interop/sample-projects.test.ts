/** Projects as Capella, Papyrus, Sirius, Archi and other tools saved them. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, meta, resolveObject, type ModelObject, type Session, type Transaction } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { listOf } from "../behaviour/realms.js";
import { partsOf } from "../diagrams/svg.js";
import { projectsFolder, startOrrery, temporaryFolder, unless, type Orrery } from "../harness/index.js";
import { differingFiles } from "./folders.js";

const NEEDS = "needs ORRERY_TEST_PROJECTS";
const projects = projectsFolder ?? "";
const cases = projects ? readdirSync(projects).filter((name) => existsSync(join(projects, name, "expected.json"))) : [];

interface Expected {
  readonly models: Record<string, number>;
  readonly edit?: { file: string; fragment: string; feature: string; old: string };
}

async function exported(session: Session): Promise<string> {
  const out = temporaryFolder();
  await exportFiles(session, { path: "/", out });
  return out;
}

/** The lines that the export has and the project has not, by file. Neither has more lines than the other. */
function changedLines(model: string, out: string): Record<string, string[]> {
  const linesOf = (folder: string, name: string) => readFileSync(join(folder, name), "latin1").split("\n");
  return Object.fromEntries(
    differingFiles(model, out).map((name) => {
      const [before, after] = [linesOf(model, name), linesOf(out, name)];
      expect(after).toHaveLength(before.length);
      return [name, after.filter((line, index) => line !== before[index])];
    }),
  );
}

/** With its last letter changed, so that no line wraps at another place. */
const varied = (text: string) => `${text.slice(0, -1)}~`;

/** Draws every diagram. As many must be found as the project's files have, and each must show some element. */
async function expectDiagrams(session: Session, model: string): Promise<void> {
  const files = readdirSync(model, { recursive: true, encoding: "utf8" }).filter((name) =>
    /\.(aird\w*|notation)$/.test(name),
  );
  const stored = files.flatMap(
    (name) => readFileSync(join(model, name), "utf8").match(/[<"]notation:Diagram[\s"]/g) ?? [],
  );
  await using view = await session.openView();
  const diagrams = await view.diagrams.list();
  expect(diagrams).toHaveLength(stored.length);
  for (const { id, name } of diagrams) {
    const parts = Object.values(partsOf((await view.diagrams.draw(id)).svg));
    expect(name).not.toBe("");
    expect(
      parts.some(({ element, texts }) => element && texts.length > 0),
      name,
    ).toBe(true);
  }
}

describe.skipIf(unless(projectsFolder, NEEDS))(`real projects (${NEEDS})`, () => {
  let orrery: Orrery;
  beforeAll(async () => void (orrery = await startOrrery()));
  afterAll(() => orrery.stop());

  async function imported(name: string) {
    const url = await orrery.createRepository();
    const model = join(projects, name, "model");
    await using session = await connect(url);
    return {
      url,
      model,
      result: await importFiles(session, { files: [model], metamodels: [join(projects, name, "metamodel")] }),
    };
  }

  test.for(cases)(
    "XMI-7 XMI-8 DIAG-2 %s goes in as models, is drawn, and comes back byte for byte but for an edit",
    async (name) => {
      const { models, edit } = JSON.parse(readFileSync(join(projects, name, "expected.json"), "utf8")) as Expected;
      const { url, model, result } = await imported(name);
      expect(result.resources).toEqual(expect.arrayContaining(Object.keys(models).map((file) => `/${file}`)));
      expect(result.objects).toBeGreaterThanOrEqual(Object.values(models).reduce((sum, count) => sum + count));

      await orrery.restart();
      await using session = await connect(url);
      expect(differingFiles(model, await exported(session))).toEqual([]);
      await expectDiagrams(session, model);
      if (!edit) return;
      const tx = await session.openTransaction();
      const object = await resolveObject(tx, `${edit.file}#${edit.fragment}`);
      expect(object[edit.feature]).toBe(edit.old);
      object[edit.feature] = varied(edit.old);
      await tx.commit();
      expect(changedLines(model, await exported(session))).toEqual({
        [edit.file]: [expect.stringContaining(varied(edit.old))],
      });
      object[edit.feature] = edit.old;
      await tx.commit();
      expect(differingFiles(model, await exported(session))).toEqual([]);
    },
  );

  test.for([
    ["capella-eole", "EOLE_AF_UC.capella", "EOLE_AF_UC.aird", "LogicalFunction"],
    [
      "papyrus-class",
      "ClassDiagram_AbstractFactoryDesignPattern.uml",
      "ClassDiagram_AbstractFactoryDesignPattern.notation",
      "Operation",
    ],
  ])(
    "MERGE-4 XMI-11 TIME-10 in %s, two branches each rename an element and move a shape of one diagram",
    async ([name, semantic, diagrams, className]) => {
      const { url, model } = await imported(name);
      await using session = await connect(url);
      const work = async (tx: Transaction, side: number) => {
        await tx.getResource(`/${diagrams}`);
        const named = (await tx.query.instances(className)).filter((object) => object.name);
        named[side].name = varied(named[side].name as string);
        const isPlaced = (shape: ModelObject) => ((shape.layoutConstraint as ModelObject | null)?.x as number) > 10;
        const shapesOf = (diagram: ModelObject) => listOf(diagram, "persistedChildren").filter(isPlaced);
        const diagram = (await tx.query.instances("notation:Diagram")).find(
          (each) => shapesOf(each).length >= 2,
        ) as ModelObject;
        (shapesOf(diagram)[side].layoutConstraint as { x: number }).x ^= 1;
        // Sirius stamps a diagram's descriptor with every edit.
        const representation = meta(meta(diagram).container ?? diagram).container;
        if (representation) {
          const descriptors = await tx.query.instances("DRepresentationDescriptor");
          const own = descriptors.find(({ repPath }) => repPath === `#${representation.uid as string}`) as ModelObject;
          own.changeId = `180000000000${side}`;
        }
        await tx.commit();
      };
      for (const branch of ["a", "b"]) await session.branches.create(branch);
      await work(await session.openTransaction({ branch: "a" }), 1);
      await work(await session.openTransaction({ branch: "b" }), 0);
      const nodes = [...((await session.compare("MAIN", "a", { tree: true })).tree ?? [])];
      for (const { children } of nodes) nodes.push(...children);
      const meaning = nodes.flatMap(({ layout, changes }) => (layout ? [] : changes));
      expect(meaning.map((change) => change.class.name)).toEqual([className]);
      for (const branch of ["a", "b"])
        expect(await orrery.cli(["merge", branch], { url })).toMatchObject({ status: 0 });

      const moved = expect.stringContaining("<layoutConstraint");
      const stamped = name.startsWith("capella") ? [expect.stringContaining('changeId="1800000000001"')] : [];
      expect(changedLines(model, await exported(session))).toEqual({
        [semantic]: [expect.stringContaining('~"'), expect.stringContaining('~"')],
        [diagrams]: [...stamped, moved, moved],
      });
    },
  );
});
