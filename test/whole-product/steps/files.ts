/** Export and import. */
import { readFileSync, writeFileSync } from "node:fs";
import { OrreryError } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { pb } from "@orrery/protocol";
import { FileCalls, piecesOf, textsOf } from "../../interop/file-calls.js";
import { Dice } from "../dice.js";
import { orRefusal, requireEqual } from "../failure.js";
import { lineOf, type Commit } from "../ledger.js";
import { checkMeeting, checkSame } from "../oracles/index.js";
import { containerOf, renamed, resourcesIn, type Picture, type Thing } from "../picture.js";
import { FOLDER, readCommitted } from "../reading.js";
import { Work } from "../work.js";
import { AUDITOR, type World } from "../world.js";
import { makeEdit, OBJECT_EDITS } from "./edits.js";
import { dropBranch, fork } from "./history.js";
import type { Actions } from "./step.js";
import { someBranch } from "./transactions.js";

/** What tells an object from the others in a file, which has no ids. */
function identity(picture: Picture, thing: Thing): string {
  if (thing.class === "Setting") return `${picture.get(containerOf(thing) ?? "")?.label} ${thing.values.key}`;
  return thing.values.code?.length ? `badge ${thing.values.code}` : thing.label;
}

/** The files' picture, with the ids that the repository has for the same objects. */
export function withStoredIds(files: Picture, base: Picture, after: Picture): Picture {
  return renamed(files, (thing) => {
    if (base.has(thing.id)) return thing.id;
    const isFree = (other: Thing): boolean => !files.has(other.id);
    const replaced = [...base.values()].find((x) => isFree(x) && identity(base, x) === identity(files, thing));
    return (replaced ?? [...after.values()].find(({ label }) => label === thing.label) ?? thing).id;
  });
}

/** As another tool would save it. Later exports then have a layout and notes, which merge and evolve with the model. */
function restyle(file: string, dice: Dice): void {
  const text = readFileSync(file, "utf8");
  if (!text.startsWith("<?xml")) return;
  const styles = [
    text,
    text.replace(/\r?\n(?=\s*<|$)/g, "\r\n"),
    text.replace(/" ?\/>/g, '" />'),
    text.replace(/\?>(\s*<!--.*-->)*/, `?>\n<!--Saved ${dice.below(3)}-->`),
  ];
  writeFileSync(file, styles[dice.below(styles.length)]);
}

/**
 * Writes edited files into a new folder, and returns that with their picture. They are edited on a branch of their own
 * and exported from there, so this needs to know no file format.
 */
export async function editFiles(
  world: World,
  user: string,
  dice: Dice,
  branch: string,
  base: Commit,
): Promise<{ out: string; files: Picture }> {
  const scratch = await fork(world, `files${dice.seed}`, branch, base.position);
  world.tell(`${user} edits the files of ${branch}@${base.position}`);
  const editor = await Work.open(world, AUDITOR, scratch, dice.fork("open"));
  for (let count = 1 + dice.below(3); count > 0; count--) {
    const [, edit] = OBJECT_EDITS[dice.pick(Object.keys(OBJECT_EDITS)) as string]!;
    await makeEdit(editor, edit, new Dice(dice.score(`edit ${count}`)));
  }
  await editor.commit(dice);
  await editor.close();
  const files = world.ledger.head(scratch).picture;
  const out = world.newPath();
  const session = await world.session(user);
  const format = dice.one("xmi", "json");
  const exported = await exportFiles(session, { path: FOLDER, out, branch: scratch, format });
  if (format === "xmi") for (const file of exported.files) restyle(file, dice.fork("style"));
  await dropBranch(world, scratch);

  return { out, files };
}

/** Checks that the files of a folder, imported into an empty one, give the model of a branch's head. */
export async function checkFiles(
  world: World,
  rule: string,
  folder: string,
  branch: string,
  dice: Dice,
): Promise<void> {
  const session = await world.session(AUDITOR);
  const { path } = await session.branches.create(`copy${dice.seed}`, { parent: branch });
  await importFiles(session, { files: [folder], to: "/copy", branch: path });
  const copy = await readCommitted(await session.openView({ branch: path }), "/copy");
  await session.branches.delete(path);
  const byLabel = ({ label }: Thing): string => label;
  checkSame(rule, renamed(world.ledger.head(branch).picture, byLabel), renamed(copy, byLabel));
}

/** Checks that an export over gRPC has the files of a folder, and that importing them back keeps every object. */
async function checkFileService(
  world: World,
  folder: string,
  branch: string,
  format: string,
  dice: Dice,
): Promise<void> {
  const calls = new FileCalls(world.url, { user: AUDITOR, token: world.tokens.get(AUDITOR) });
  const request = { path: FOLDER, branch, format: format === "json" ? pb.FileFormat.JSON : pb.FileFormat.XMI };
  const { files, basePoint: base } = await calls.export(request);
  requireEqual("an export over gRPC differs from the SDK's", textsOf(files), textsOf(piecesOf(folder)));
  const { branches } = await world.session(AUDITOR);
  const { path } = await branches.create(`calls${dice.seed}`, { parent: branch });
  const { created, deleted } = await calls.import({ files, options: { to: FOLDER, branch: path, base } });
  await branches.delete(path);
  requireEqual("an unedited export that is imported over gRPC creates or deletes objects", created + deleted, 0);
}

export const FILES: Actions = {
  importEdited: [
    4,
    async (world, user, dice) => {
      const branch = someBranch(world, dice);
      const head = world.ledger.head(branch);
      const base = lineOf(head)[dice.below(4)];
      if (!base || resourcesIn(base.picture).length === 0) return;
      const { out, files } = await editFiles(world, user, dice, branch, base);
      const session = await world.session(user);

      const isLocked = [...world.works.values()].some(({ locked }) => locked.size > 0);
      const importing = importFiles(session, { files: [out], to: FOLDER, branch, base: base.position });
      const refusals = [...(base === head ? [] : ["CONFLICT" as const]), ...(isLocked ? ["LOCKED" as const] : [])];
      const outcome = await orRefusal(importing, refusals);
      if (outcome instanceof OrreryError) return world.tell(`${user} cannot import them: ${outcome.message}`);
      world.tell(`${user} imports them at ${outcome.position}`);
      const check = (result: Picture): void => {
        const mine = withStoredIds(files, base.picture, result);
        checkMeeting({ base: base.picture, mine, theirs: head.picture, result, settled: [], between: [] });
      };
      if (outcome.committed) await world.catchUp({ position: outcome.position, check });
      else check(head.picture);
    },
  ],

  /** An export that is imported into an empty folder gives the same model. */
  copy: [
    1,
    async (world, user, dice) => {
      const branch = someBranch(world, dice);
      const session = await world.session(AUDITOR);
      const out = world.newPath();
      const format = dice.one("xmi", "json");
      world.tell(`${user} copies ${branch} by way of ${format}`);
      await exportFiles(session, { path: FOLDER, out, branch, format });
      await checkFiles(world, "an imported export differs", out, branch, dice);
      // Each call starts a process, so only some of the copies make them.
      if (dice.fork("gRPC").chance(50)) await checkFileService(world, out, branch, format, dice);
    },
  ],
};
