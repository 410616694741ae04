/** A repository, and what its users have in common. */
import type { Session, View } from "@orrery/client";
import { seeded, type Random } from "../../harness/random.js";
import { ALL_EDITS, EDITS, type EditName, type Editing } from "./edits.js";
import { check, exactly, factsOf, type Facts } from "./facts.js";
import { newThing, type Project, type Thing } from "./project.js";

export const FOLDER = "/team/shop";

export class World {
  /** What has happened, in words. */
  readonly story: string[] = [];
  readonly random: Random;
  private count = 0;

  constructor(
    readonly session: Session,
    seed: number,
  ) {
    this.random = seeded(seed);
  }

  /** `used` has the paths that the user has ever seen. Taking one again would replace a file, which no edit means. */
  editing(project: Project, used: Set<string>): Editing {
    const { random, story } = this;
    const unique = (prefix: string): string => `${prefix}${++this.count}`;
    for (const path of [...project.models.keys(), ...project.texts.keys()]) used.add(path);
    return {
      project,
      random,
      unique,
      newPath(extension) {
        const shared = `shared${Math.floor(story.length / 20)}.${extension}`;
        const isShared = random.below(3) === 0 && !used.has(shared);
        const path = isShared ? shared : `${random.pick(["", "", "a/", "a/b/", "c/"])}${unique("f")}.${extension}`;
        used.add(path);
        return path;
      },
      create(hasId) {
        const name = unique("n");
        return newThing(name, unique("v"), hasId ? `id-${name}` : undefined);
      },
    };
  }

  /** Makes an edit, and tells of it. */
  edit(user: string, editing: Editing, name: EditName): void {
    const done = editing.project.models.size > 0 || name === "addModel" ? EDITS[name](editing) : undefined;
    if (done) this.story.push(`${user} ${done}`);
  }

  async head(branch: string): Promise<Facts> {
    await using view = await this.session.openView({ branch });
    return factsOf(await projectIn(view));
  }

  async editThroughSdk(branch: string, used: Set<string>): Promise<void> {
    await using tx = await this.session.openTransaction({ branch });
    const project = await projectIn(tx);
    const before = new Map<unknown, string>([...project.models, ...project.texts].map(([path, file]) => [file, path]));
    const editing = this.editing(project, used);
    const create = () => tx.create("Thing", { name: editing.unique("n"), value: editing.unique("v") }) as never;
    this.edit(`sdk on ${branch}`, { ...editing, create }, this.random.pick(ALL_EDITS));
    const expected = factsOf(project);
    const after = new Map<unknown, string>([...project.models, ...project.texts].map(([path, file]) => [file, path]));
    for (const [file, path] of before) {
      const node = await tx.getNode(`${FOLDER}/${path}`);
      if (!after.has(file)) node.delete();
      else if (after.get(file) !== path) await node.moveTo(`${FOLDER}/${after.get(file)}`);
    }
    for (const [path, root] of project.models) {
      if (!before.has(root)) (await tx.createResource(`${FOLDER}/${path}`)).contents.push(root as never);
    }
    for (const [path, lines] of project.texts) {
      (await tx.getOrCreateTextFile(`${FOLDER}/${path}`)).content = `${lines.join("\n")}\n`;
    }
    await tx.commit();
    check("The SDK's commit", exactly(expected), await this.head(branch));
  }
}

async function projectIn(view: View): Promise<Project> {
  const project: Project = { models: new Map(), texts: new Map() };
  const nodes = await (await view.getFolder(FOLDER)).list();
  for (const { path } of nodes) if (!path.includes(".")) nodes.push(...(await (await view.getFolder(path)).list()));
  for (const path of nodes.map((node) => node.path).sort()) {
    const relative = path.slice(FOLDER.length + 1);
    if (path.endsWith(".txt")) {
      project.texts.set(relative, (await (await view.getTextFile(path)).content.text()).trimEnd().split("\n"));
    } else if (path.endsWith(".things")) {
      const { contents } = await view.getResource(path);
      if (contents.length !== 1) throw new Error(`${path} has ${contents.length} roots.`);
      project.models.set(relative, contents[0] as unknown as Thing);
    }
  }
  return project;
}
