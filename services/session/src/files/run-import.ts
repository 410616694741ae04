import { join, sep } from "node:path";
import type { Session } from "@orrery/client";
import { addDialects, importFiles, registerMetamodels } from "@orrery/files";
import { OrreryError, pb } from "@orrery/protocol";
import { UPLOAD_PARTS, type Job, type JobLimits } from "./job.js";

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

/** Returns a copy of a message in which every path below the scratch folder is spelled as the caller sent it. */
export function withUploadPaths<Message>(message: Message, folder: string): Message {
  const prefixes = [...UPLOAD_PARTS.map((part) => join(folder, part)), folder];
  const shorten = (text: string): string =>
    prefixes.reduce((rest, prefix) => rest.replaceAll(prefix + sep, "").replaceAll(prefix, "the upload"), text);
  return JSON.parse(
    JSON.stringify(message, (_key, value: unknown) => (typeof value === "string" ? shorten(value) : value)),
  ) as Message;
}
