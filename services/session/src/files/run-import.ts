import { join } from "node:path";
import type { Session } from "@orrery/client";
import { addDialects, importFiles, registerMetamodels } from "@orrery/files";
import { OrreryError, pb } from "@orrery/protocol";
import type { Job, JobLimits } from "./job.js";

export async function runImport(
  session: Session,
  { folder, uploaded: { files, metamodels, dialects }, options }: Job & { kind: "import" },
  limits: JobLimits,
): Promise<pb.ImportResponse> {
  if (files.length === 0) {
    if (metamodels.length === 0) throw new OrreryError("NOT_FOUND", "The upload has no files. Send at least one.");
    const registration = await registerMetamodels(session, metamodels);
    if (dialects.length > 0) registration.position = (await addDialects(session, dialects)).position;
    return pb.ImportResponse.fromPartial(registration);
  }
  const directory = join(folder, "files");
  // A pattern of `plain` also matches a path from the working directory.
  process.chdir(directory);
  const registered: string[] = [];
  const result = await importFiles(session, {
    ...options,
    branch: options.branch || undefined,
    base: options.base || undefined,
    area: options.area || undefined,
    files: [directory],
    // These are named one by one. A directory could pass for an Eclipse installation, which lists paths on this machine.
    metamodels,
    dialects,
    maxObjects: limits.objects,
    awaitEvent: false,
    onRegistered: (nsUris) => registered.push(...nsUris),
  }).catch((error: unknown) => {
    throw error instanceof OrreryError && error.code === "REQUEST_REUSED" ? alreadyStored(options.requestId) : error;
  });
  return pb.ImportResponse.fromPartial({ ...result, registered });
}

/**
 * A repeated import gives its objects new ids, so the store takes it for another request and advises a new request id.
 * A caller who followed that advice would store their additions twice.
 */
function alreadyStored(requestId: string): OrreryError {
  return new OrreryError(
    "REQUEST_REUSED",
    `A request with the id ${JSON.stringify(requestId)} is stored already, so this one is not. If you repeated an ` +
      "import, it has succeeded: export again to get a new base. Give any other import an id of its own.",
  );
}
