import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { resolveObject, type ModelObject, type Transaction } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { describe, expect, test } from "vitest";
import { emfCheck, modelsFolder, run, temporaryFolder, unless } from "../harness/index.js";
import { useRepositories } from "./shops.js";

const NEEDS = "needs ORRERY_TEST_MODELS and ORRERY_TEST_EMF_CHECK";

/** Each side puts a new object at the front of one list, and sets a value of an object of its own. */
interface Case {
  readonly name: string;
  readonly list: readonly [owner: string, feature: string, className: string];
  readonly edited: readonly [onBranch: string, onMain: string];
  readonly feature: string;
  readonly valueOf: (mark: number) => unknown;
}

const FRAGMENT = "fragments/LA-Logical Functions-RLF-OA2-SysOA2_1.capellafragment#/";
const CASES: Case[] = [
  {
    name: "railway",
    list: ["railway-1.xmi#/", "semaphores", "Semaphore"],
    edited: ["railway-1.xmi#//@semaphores.1", "railway-1.xmi#//@invalids.0/@follows.0"],
    feature: "id",
    valueOf: (mark) => mark,
  },
  {
    name: "capella-fragments",
    list: [FRAGMENT, "ownedFunctions", "LogicalFunction"],
    edited: [FRAGMENT, "sysmodel.capella#/"],
    feature: "name",
    valueOf: String,
  },
];
const MARKS = [900_001, 900_002, 900_003, 900_004] as const;

interface Counted {
  readonly objects: number;
  readonly crossReferences: number;
  readonly unresolvedProxies: number;
}

describe.skipIf(unless(modelsFolder && emfCheck, NEEDS))(`merges of real models (${NEEDS})`, () => {
  const newRepository = useRepositories();

  test.for(CASES)("MERGE-1 EMF loads the merged $name, and its first commit is still the same", async (sample) => {
    const { session, json } = await newRepository();
    const folder = join(modelsFolder as string, sample.name);
    const first = await importFiles(session, {
      files: [join(folder, "model")],
      metamodels: [join(folder, "metamodel")],
    });
    const change = async (transaction: Transaction, address: string, set: number, added: number): Promise<void> => {
      const [owner, list, className] = sample.list;
      (await resolveObject(transaction, address))[sample.feature] = sample.valueOf(set);
      const object = transaction.create(className, { [sample.feature]: sample.valueOf(added) });
      ((await resolveObject(transaction, owner))[list] as ModelObject[]).unshift(object);
      await transaction.commit();
    };
    await json("branch", "create", "work");
    await change(await session.openTransaction({ branch: "work" }), sample.edited[0], MARKS[0], MARKS[1]);
    await change(await session.openTransaction(), sample.edited[1], MARKS[2], MARKS[3]);
    await json("merge", "work");

    const merged = temporaryFolder();
    const { files } = await json<{ files: string[] }>("export", "/", "--out", join(merged, "model"));
    const text = files.map((file) => readFileSync(file, "utf8")).join("");
    for (const mark of MARKS) expect(text).toContain(` ${sample.feature}="${mark}"`);
    cpSync(join(folder, "metamodel"), join(merged, "metamodel"), { recursive: true });
    const counted = await run(emfCheck as string, ["count", merged]);
    expect(counted.status, counted.stderr).toBe(0);
    const { objects, crossReferences, unresolvedProxies } = JSON.parse(
      readFileSync(join(folder, "expected.json"), "utf8"),
    ) as Counted;
    expect(JSON.parse(counted.stdout)).toMatchObject({ objects: objects + 2, crossReferences, unresolvedProxies });

    const past = temporaryFolder();
    await json("export", "/", "--out", past, "--at", String(first.position));
    const { status, stdout, stderr } = await run(emfCheck as string, ["same", folder, past]);
    expect(status, stdout + stderr).toBe(0);
  });
});
