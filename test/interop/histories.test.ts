import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ExternalReference, meta, type ModelObject, type Session } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { describe, expect, test } from "vitest";
import { projectsFolder, temporaryFolder, unless } from "../harness/index.js";
import { useRepositories } from "./shops.js";

const NEEDS = "needs ORRERY_TEST_PROJECTS";
const folder = join(projectsFolder ?? "", "histories");
const histories = projectsFolder ? readdirSync(folder) : [];

/** What a person would know an object by: its name, or that of the Ecore element that it generates. */
function nameOf(object: ModelObject): string | undefined {
  for (const { name } of meta(object).class.features) {
    const value: unknown = /^(name|key|source|ecore[A-Z]\w+)$/.test(name) ? object[name] : undefined;
    if (typeof value === "string" && value !== "") return value;
    if (name.startsWith("ecore") && value && !(value instanceof ExternalReference)) return nameOf(value);
  }
  return undefined;
}

function contentsOf(object: ModelObject): ModelObject[] {
  return meta(object)
    .class.features.filter(({ containment, descriptor }) => containment && !descriptor.transient)
    .flatMap(({ name, many }) =>
      many ? [...(object[name] as ModelObject[])] : ((object[name] as ModelObject | null) ?? []),
    );
}

/** The ids of the objects that can be recognised without judgement: by `xmi:id`, or by an unambiguous path of names. */
async function idsAt(session: Session, position: number, paths: string[]) {
  const view = await session.openView({ at: position });
  const ids = new Map<string, string>();
  const walk = (objects: readonly ModelObject[], above: string | undefined, file: string) => {
    const steps = objects.map((object) => {
      const { containingFeature, class: type } = meta(object);
      const name = nameOf(object) ?? (containingFeature?.many ? undefined : "");
      return name === undefined ? undefined : `${containingFeature?.name}:${type.name}:${name}`;
    });
    objects.forEach((object, index) => {
      const { id, xmiId } = meta(object);
      const step = steps[index];
      const path = above && step && steps.indexOf(step) === steps.lastIndexOf(step) ? `${above}/${step}` : undefined;
      const key = xmiId ? `${file}#${xmiId}:${meta(object).class.name}` : path;
      if (key) ids.set(key, id);
      walk(contentsOf(object), path, file);
    });
  };
  for (const path of paths) walk([...(await view.getResource(path)).contents], path, path);
  await view.close();
  return ids;
}

describe.skipIf(unless(projectsFolder, NEEDS))(`histories of real files (${NEEDS})`, () => {
  const repository = useRepositories();

  test.for(histories)(
    "XMI-4 every version of %s comes back as it was, and its objects keep their ids",
    async (name) => {
      const { session } = await repository();
      const metamodels = [join(folder, name, "metamodel")];
      const commits = [];
      for (const version of readdirSync(join(folder, name)).filter((entry) => /^\d+$/.test(entry))) {
        const source = join(folder, name, version);
        const { position, resources } = await importFiles(session, { files: [source], metamodels, replace: true });
        expect(resources).toHaveLength(readdirSync(source).length);
        commits.push({ source, position, resources });
      }

      let before = new Map<string, string>();
      let stayed = 0;
      for (const { source, position, resources } of commits) {
        const out = temporaryFolder();
        await exportFiles(session, { path: "/", out, at: position });
        for (const file of readdirSync(source)) {
          const expected = readFileSync(join(source, file), "latin1");
          expect.soft(readFileSync(join(out, file), "latin1"), join(source, file)).toBe(expected);
        }
        const ids = await idsAt(session, position, resources);
        const kept = [...ids.keys()].filter((key) => before.has(key));
        expect
          .soft(
            kept.filter((key) => before.get(key) !== ids.get(key)),
            source,
          )
          .toEqual([]);
        stayed += kept.length;
        before = ids;
      }
      expect(stayed).toBeGreaterThan(commits.length);
    },
  );
});
