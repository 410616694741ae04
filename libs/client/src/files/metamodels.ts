import { resolve } from "node:path";
import type { Metamodel } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { readPackages, readSource } from "@orrery/xmi";
import type { Session } from "../session.js";
import type { CallOptions } from "../views/nodes.js";
import { findFiles } from "./disk.js";
import { Snapshot } from "./snapshot.js";

/** Registers the packages of `.ecore` files, or of directories of them: all or none. Gives the URIs of the new ones. */
export async function registerMetamodels(
  session: Session,
  files: readonly string[],
): Promise<{ position: number; registered: string[] }> {
  return session.registerPackages(await readPackageFiles(session, files));
}

/** The packages that `.ecore` files define. Other packages that they refer to are taken from the branch's head. */
export async function readPackageFiles(
  session: Session,
  files: readonly string[],
  { branch, signal }: CallOptions & { readonly branch?: string } = {},
): Promise<pb.Package[]> {
  const packages = await readMetamodels(files, (await Snapshot.at(session, { branch }, signal)).metamodel);
  if (packages.length > 0) return packages;
  throw new OrreryError("NOT_FOUND", `There are no packages in ${files.join(", ")}. Give .ecore files.`);
}

export async function readMetamodels(files: readonly string[], known: Metamodel): Promise<pb.Package[]> {
  const names = new Map((await findFiles(files, /\.ecore(\.gz)?$/i)).map(({ name }) => [resolve(name), name]));
  const sources: { name: string; text: string }[] = [];
  for (const name of names.values()) sources.push({ name, text: await readSource(name) });
  return readPackages(sources, known);
}
