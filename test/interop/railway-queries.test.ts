import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, meta, type ModelObject, type Session, type View } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { modelsFolder, startOrrery, unless, type Orrery } from "../harness/index.js";

const NEEDS = "needs ORRERY_TEST_MODELS";
const PATH = "/railway-1.xmi";

interface Expected {
  objects: number;
  crossReferences: number;
  classes: Record<string, number>;
}

describe.skipIf(unless(modelsFolder, NEEDS))(`queries on the railway model (${NEEDS})`, () => {
  const folder = join(modelsFolder ?? "", "railway");
  let orrery: Orrery;
  let session: Session;
  let imported: number;

  beforeAll(async () => {
    orrery = await startOrrery();
    session = await connect(orrery.url);
    const files = { files: [join(folder, "model")], metamodels: [join(folder, "metamodel")] };
    imported = (await importFiles(session, files)).position;
    await session.branches.create("work");
    await damage("MAIN", 7);
    await damage("work", 11);
  });
  afterAll(async () => {
    await session.close();
    await orrery.stop();
  });

  /** Changes lengths, takes switches from their sensors, and deletes a segment. */
  async function damage(branch: string, step: number): Promise<void> {
    await using tx = await session.openTransaction({ branch });
    const all = await loadAll(tx);
    const chosen = (name: string): ModelObject[] => named(all, name).filter((_, index) => index % step === 0);
    for (const segment of chosen("Segment")) segment.length = -(segment.length as number);
    const invalids = all[0]?.invalids as ModelObject[];
    invalids.push(...chosen("Switch").filter(({ sensor }) => sensor !== null));
    await tx.deleteWithReferences(chosen("Segment")[1] as ModelObject);
    await tx.commit();
  }

  test("QRY-2, QRY-3 instances and references are those that EMF counted", async () => {
    const expected = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8")) as Expected;
    await using view = await session.openView({ at: imported });
    for (const [name, count] of Object.entries(expected.classes)) {
      expect(await view.query.instances(name, { exact: true }), name).toHaveLength(count);
    }
    const all = await view.query.instances("EObject");
    expect(all).toHaveLength(expected.objects);
    expect(await view.query.references(all)).toHaveLength(expected.crossReferences);
  });

  test("QRY-5, QRY-7 at every kind of point, the server finds what a search in memory does", async () => {
    const answers = new Set<string>();
    for (const point of [{}, { branch: "work" }, { at: imported }]) {
      await using asked = await session.openView(point);
      await using loaded = await session.openView(point);
      const all = await loadAll(loaded);
      const short = idsOf(named(all, "Segment").filter(({ length }) => (length as number) <= 0));
      const unwatched = idsOf(named(all, "Switch").filter(({ sensor }) => sensor === null));
      expect(idsOf(await asked.query.where("Segment", "self.length <= 0"))).toEqual(short);
      expect(idsOf(await asked.query.where("Switch", "self.sensor == null"))).toEqual(unwatched);

      const elements = [...named(all, "Segment"), ...named(all, "Switch")];
      const found = await asked.query.instances("TrackElement");
      expect(idsOf(found)).toEqual(idsOf(elements));
      const links = await asked.query.references(found, { features: ["connectsTo"] });
      const loadedLinks = elements.flatMap((source) =>
        (source.connectsTo as ModelObject[]).map((target, index) => `${idOf(source)} ${index} ${idOf(target)}`),
      );
      expect(links.map((x) => `${idOf(x.source)} ${x.index} ${idOf(x.target as ModelObject)}`).sort()).toEqual(
        loadedLinks.sort(),
      );
      expect(Math.min(short.length, unwatched.length)).toBeGreaterThan(0);
      answers.add(short.join()).add(unwatched.join());
    }
    expect(answers.size).toBe(6);
  });
});

async function loadAll(view: View): Promise<ModelObject[]> {
  const all = [...(await view.getResource(PATH)).contents];
  for (const object of all) {
    for (const { name, containment } of meta(object).class.features) {
      if (containment) all.push(...(object[name] as ModelObject[]));
    }
  }
  return all;
}

const named = (all: ModelObject[], name: string): ModelObject[] => all.filter((x) => meta(x).class.name === name);
const idOf = (object: ModelObject): string => meta(object).id as string;
const idsOf = (objects: ModelObject[]): string[] => objects.map(idOf).sort();
