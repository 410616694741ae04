/** Every way to read a point works, and agrees with the picture that a view gave of it. */
import { inspect } from "node:util";
import { meta, type ChangeSet, type Session, type View } from "@orrery/client";
import { exportFiles, importFiles, type FileFormat } from "@orrery/files";
import { Failure, requireEqual } from "../failure.js";
import { lineOf, type Commit } from "../ledger.js";
import { firstName, shape } from "../metamodel.js";
import { differing, isItem, linksIn, type Picture } from "../picture.js";
import { FOLDER } from "../reading.js";
import { duplicateKeys } from "./wholeness.js";

const sorted = (ids: Iterable<string | null>) => [...ids].sort();

export async function checkLog(session: Session, commit: Commit, branch = commit.branch): Promise<void> {
  const listed = [];
  for await (const { position, user } of session.history({ branch, at: commit.position }))
    listed.push([position, user]);
  const expected = lineOf(commit).filter(({ position }) => position > 0);
  requireEqual(
    "the log differs",
    listed,
    expected.map(({ position, user }) => [position, user]),
  );
}

/** For an event or a difference: applied to the first picture, its changes give the second. */
export function checkChanges(reader: string, { changes }: ChangeSet, before: Commit, after: Commit): void {
  const from = before.picture;
  const to = after.picture;
  const known = changes.filter(({ id }) => from.has(id) || to.has(id));
  const idsOf = (kind: string) => sorted(known.filter((change) => change.kind === kind).map(({ id }) => id));
  const ids = differing(from, to);
  requireEqual(
    `${reader} has other creations`,
    idsOf("create"),
    ids.filter((id) => !from.has(id)),
  );
  requireEqual(
    `${reader} has other deletions`,
    idsOf("delete"),
    ids.filter((id) => !to.has(id)),
  );
  const missed = ids.filter((id) => !known.some((change) => change.id === id));
  requireEqual(`${reader} leaves out changed objects`, missed, []);
  for (const { id, deltas } of known.filter((change) => to.has(change.id))) {
    for (const feature of ["title", "tags", "steps", "picks", "children", "links", "uses", "contents"]) {
      const expected = to.get(id)?.values[feature];
      if (!expected) continue;
      let list = [...(from.get(id)?.values[feature] ?? [])];
      for (const { kind, newValue, index = 0, from: origin = 0 } of deltas.filter(
        (x) => firstName(x.feature) === feature,
      )) {
        if (!shape(feature).many) list = newValue === null ? [] : [String(newValue)];
        else if (kind === "add") list.splice(index, 0, String(newValue));
        else if (kind === "remove") list.splice(index, 1);
        else list.splice(index, 0, ...list.splice(origin, 1));
      }
      requireEqual(`${reader} has other deltas`, [id, feature, list], [id, feature, expected]);
    }
  }
}

export async function checkQueries(view: View, picture: Picture): Promise<void> {
  const items = [...picture.values()].filter(isItem);
  const instances = await view.query.instances("Item");
  const idsOf = (objects: object[]) => sorted(objects.map((object) => meta(object).id));
  requireEqual("a query finds other instances", idsOf(instances), sorted(items.map(({ id }) => id)));
  const tagged = items.filter(({ values }) => values.tags?.length).map(({ id }) => id);
  requireEqual(
    "a condition finds other objects",
    idsOf(await view.query.where("Item", "size(self.tags) > 0")),
    sorted(tagged),
  );
  const references = instances.length > 0 ? await view.query.references(instances) : [];
  const found = references
    .filter(({ feature }) => shape(feature.name).kind === "reference" && !feature.container)
    .map(({ source, feature, target }) => `${meta(source).id} ${feature.name} ${meta(target).id}`);
  const expected = [...linksIn(picture)].map(({ source, feature, target }) => `${source} ${feature} ${target}`);
  requireEqual("a query finds other references", sorted(found), sorted(expected));
}

export async function checkValidation(session: Session, branch: string, { position, picture }: Commit): Promise<void> {
  const violations = await session.validation.check(FOLDER, { branch, at: position });
  const untitled = [...picture.values()].filter(({ values }) => values.title?.length === 0).map(({ id }) => id);
  const bounds = violations.filter(({ kind }) => kind === "lowerBound").map(({ object }) => object);
  requireEqual("validation finds other lower bounds", sorted(bounds), sorted(untitled));
  const hasDuplicates = violations.some(({ kind }) => kind !== "lowerBound");
  requireEqual("validation finds other duplicates", hasDuplicates, duplicateKeys(picture).size > 0);
}

/** Files that nobody has edited commit nothing, however far their branch has moved on. */
export async function checkExport(
  session: Session,
  branch: string,
  commit: Commit,
  out: string,
  format: FileFormat,
): Promise<void> {
  const { position, files } = await exportFiles(session, { path: FOLDER, out, format, branch, at: commit.position });
  if (files.length === 0) return;
  const result = await importFiles(session, { files: [out], to: FOLDER, branch, base: position });
  if (!result.committed) return;
  const { changes } = await session.compare({ branch, at: result.position - 1 }, { branch, at: result.position });
  const deltas = changes.flatMap(({ id, deltas: own }) => own.map((delta) => `${id} ${inspect(delta, { depth: 1 })}`));
  throw new Failure("an unchanged export commits something", `${format} of ${branch}@${position}: ${deltas}`);
}
