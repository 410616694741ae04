/** Stores every kind of data that a repository can hold, with the SDK and the command of any version. */
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ModelObject, Session, View } from "@orrery/client";
import { OPERATOR_TOKEN, type Product } from "./product.js";

export const METAMODEL = "test/promises/fixtures/fleet.ecore";
export const NORTH = "/ports/north.fleet";
export const SOUTH = "/ports/south.fleet";

/** Enough for several pieces in the database and several records in a backup. */
export const PHOTO = createHash("shake256", { outputLength: 1_300_000 }).update("photo").digest();

export async function harbourOf(view: View, path = NORTH): Promise<ModelObject> {
  return (await view.getResource(path)).contents[0];
}

/** Gives the id of the lock area that holds the first ship of the southern harbour. */
export async function fill(product: Product, url: string, scratch: string): Promise<{ area: string }> {
  await using session = await product.sdk.connect(url, { user: "ann" });
  const files = ["test/promises/fixtures/ports", METAMODEL];
  await product.sdk.importFiles(session, { files, metamodels: [METAMODEL], to: "/ports", comment: "Import" });
  await session.tags.create("imported");
  await storeLargeObjects(session);
  await editFilesBesideOthers(product, session, scratch);
  await branchAndMerge(session);
  await revert(session);
  await session.tags.create("before-evolution");
  await evolve(product, url, scratch);
  return await storeSettings(session);
}

async function storeLargeObjects(session: Session): Promise<void> {
  await using tx = await session.openTransaction();
  const [petrel] = (await harbourOf(tx)).ships;
  petrel.logbook = "Day one: fog. ".repeat(100);
  petrel.photo = PHOTO;
  (await tx.createTextFile("/media/readme.txt")).content = "Taken in May.\r\n";
  (await tx.createBinaryFile("/media/photo.bin")).content = PHOTO.subarray(0, 70_000);
  await tx.createBinaryFile("/media/empty.bin");
  const made = await tx.createResource("/drafts/east.fleet");
  const ships = Array.from({ length: 40 }, (_, index) => tx.create("Ship", { name: `Dinghy ${index}`, berth: index }));
  made.contents.push(tx.create("Harbour", { name: "East", ships }));
  await tx.commit({ comment: "Add large objects" });
  await made.moveTo("/ports/east.fleet");
  (await tx.getFolder("/drafts")).delete();
  await tx.commit({ comment: "Move a resource" });
}

/** An import on an old base is stored as a commit on a nameless branch, and a merge. */
async function editFilesBesideOthers({ sdk }: Product, session: Session, scratch: string): Promise<void> {
  const { position, files } = await sdk.exportFiles(session, { path: NORTH, out: join(scratch, "work") });
  await using tx = await session.openTransaction();
  (await harbourOf(tx)).ships[0].flags.unshift("white");
  await tx.commit({ comment: "Hoist a flag" });
  writeFileSync(files[0], readFileSync(files[0], "utf8").replace('seats="40"', 'seats="44"'));
  await sdk.importFiles(session, { files, to: "/ports", base: position, comment: "Add seats" });
}

async function branchAndMerge(session: Session): Promise<void> {
  const edit = async (branch: string, change: (harbour: ModelObject) => void): Promise<void> => {
    await using tx = await session.openTransaction({ branch });
    change(await harbourOf(tx));
    await tx.commit({ comment: `Edit on ${branch}` });
  };
  for (const name of ["refit", "abandoned", "unmerged"]) await session.branches.create(name);
  await session.branches.create("paint", { parent: "refit" });
  await edit("refit", (harbour) => void (harbour.ships[0].masts = 3));
  await edit("refit", (harbour) => harbour.sailors.move(0, 1));
  await edit("paint", (harbour) => harbour.ships[0].flags.push("green"));
  await edit("abandoned", (harbour) => void (harbour.name = "Nowhere"));
  await edit("unmerged", (harbour) => void (harbour.ships[1].speed = 12));
  await edit("MAIN", (harbour) => void (harbour.ships[0].masts = 4));

  await using tx = await session.openTransaction();
  await tx.merge("refit", { prefer: "source" });
  await tx.commit({ comment: "Merge the refit" });
  await session.branches.rename("paint", "colours");
  await session.branches.delete("abandoned");
  for (const name of ["moved", "dropped"]) await session.tags.create(name);
  await session.tags.move("moved", "refit");
  await session.tags.rename("moved", "refitted");
  await session.tags.delete("dropped");
}

async function revert(session: Session): Promise<void> {
  await using tx = await session.openTransaction();
  const harbour = await harbourOf(tx);
  const before = tx.position;
  harbour.ships.pop();
  await tx.commit({ comment: "Scrap the wreck" });
  await tx.revert(before);
  await tx.commit({ comment: "Bring the wreck back" });
}

async function evolve(product: Product, url: string, scratch: string): Promise<void> {
  const file = join(scratch, "fleet.ecore");
  const evolved = readFileSync(METAMODEL, "utf8")
    .replace('name="flags"', 'name="pennants"')
    .replace(/(name="berth".*)EInt/, "$1EString")
    .replace(/.*name="motto".*\n/, "");
  writeFileSync(file, evolved);
  const migration = ["--rename", "Ship.flags=pennants", "--convert", "Ship.berth", "--drop", "Ship.motto"];
  await product.command(url, "package", "evolve", file, ...migration);
}

/** What the log holds besides commits. */
async function storeSettings(session: Session): Promise<{ area: string }> {
  await session.validation.setEnforced("MAIN", true);
  await using tx = await session.openTransaction();
  const south = await harbourOf(tx, SOUTH);
  await tx.units.create(south);
  await tx.units.setMoveChecking(true);
  const area = await tx.locks.enableDurability();
  await tx.locks.lock(south.ships[0]);
  return { area };
}

export const ADMINISTRATOR = { user: "Administrator", password: "the administrator's password" };
export const CLERK = { user: "clerk", password: "the clerk's password" };

/** Secures a filled repository. The clerk may write `/ports`, and cannot see `/media`. Gives tokens of the clerk. */
export async function secure({ sdk }: Product, url: string): Promise<{ valid: string[]; revoked: string }> {
  await sdk.secureRepository(url, OPERATOR_TOKEN, { password: ADMINISTRATOR.password });
  await using session = await sdk.connect(url, ADMINISTRATOR);
  await using realm = await session.security.openRealm();
  const permission = realm.create("ResourcePermission", { access: "WRITE", path: "/ports" });
  const role = realm.add("Role", "Clerks", { permissions: [permission], rights: ["CREATE_BRANCH"] });
  realm.add("User", CLERK.user, { roles: [role] });
  await realm.transaction.commit();
  await session.security.resetPassword(CLERK.user, CLERK.password);

  const { user } = CLERK;
  const named = await session.security.createToken("nightly", { user });
  const revoked = await session.security.createToken("leaked", { user });
  await session.security.revokeToken("leaked", { user });
  const login = await sdk.login(url, user, CLERK.password);
  return { valid: [named.token, String(login?.token)], revoked: revoked.token };
}
