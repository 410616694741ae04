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
  });
  return pb.ImportResponse.fromPartial({ ...result, registered });
}
