import type { CallOptions, Session } from "@orrery/client";
import { OrreryError, type pb } from "@orrery/protocol";
import { findMetamodels, readMetamodels } from "@orrery/xmi";
import { StoredModel } from "./stored-model.js";

/**
 * Registers the packages that `readPackageFiles` finds, either all of them or none.
 *
 * @throws `INVALID_FILE` if a file cannot be read, and `NOT_FOUND` if the files define no package.
 */
export async function registerMetamodels(
  session: Session,
  files: readonly string[],
): Promise<{
  /** The position of the registration, or of the head if every package was known already. */
  position: number;
  /** The namespace URIs of the packages that were new. */
  registered: string[];
}> {
  return session.registerPackages(await readPackageFiles(session, files));
}

/**
 * Returns the packages that `.ecore` files, UML profiles, plug-in jars or directories of them define. Other packages that they
 * refer to are taken from the branch's head, or else from an Eclipse installation that is among the files.
 */
export async function readPackageFiles(
  session: Session,
  files: readonly string[],
  { branch, signal }: CallOptions & { readonly branch?: string } = {},
): Promise<pb.Package[]> {
  const sources = await findMetamodels(files, { whole: true });
  const { metamodel } = await StoredModel.at(session, { branch }, signal);
  const { packages } = await readMetamodels(sources, metamodel, signal);
  if (packages.length > 0) return packages;
  const message =
    sources.plugins.length > (sources.whole?.length ?? 0)
      ? "An installation has too many packages to register them all. Name the jars that you want beside it, or give it to an import as a metamodel (--metamodel)."
      : `There are no packages in ${files.join(", ")}. Give .ecore files, or jars that hold them.`;
  throw new OrreryError("NOT_FOUND", message);
}
