import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import type { Session } from "@orrery/client";
import { exportFiles } from "@orrery/files";
import { EVERY_FILE_SYSTEM, pathProblems, refusePaths } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Job, JobLimits, Results } from "./job.js";

export async function runExport(
  session: Session,
  { folder: out, request }: Job & { kind: "export" },
  limits: JobLimits,
): Promise<Results["export"]> {
  let folder = true;
  const {
    position,
    basePoint,
    files: written,
  } = await exportFiles(session, {
    path: request.path,
    out,
    branch: request.branch || undefined,
    at: request.at || undefined,
    format: request.format === pb.FileFormat.JSON ? "json" : "xmi",
    canonical: request.canonical,
    maxBytes: limits.exportBytes,
    onFound: (found) => {
      folder = found.isFolder;
      if (folder && request.portableNames) refusePaths(pathProblems(found.paths, EVERY_FILE_SYSTEM));
    },
  });
  const hash = createHash("sha256").update(folder ? "folder" : "file");
  const files: Results["export"]["files"] = [];
  for (const path of written.map((file) => relative(out, file).replaceAll(sep, "/"))) {
    const { size } = await stat(join(out, path));
    files.push({ path, size });
    hash.update(JSON.stringify([path, size]));
    for await (const chunk of createReadStream(join(out, path))) hash.update(chunk as Buffer);
  }
  const size = files.reduce((sum, file) => sum + file.size, 0);
  const digest = hash.digest("base64url");
  return { summary: { position, basePoint, folder, fileCount: files.length, size, digest }, files };
}
