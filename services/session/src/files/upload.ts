/** Writes the files of an upload to the disk. Nothing here looks into them. */
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pathProblems, refusePaths, splitPath } from "@orrery/model";
import { LIMITS, OrreryError, pb } from "@orrery/protocol";
import { UPLOAD_PARTS, type Uploaded, type UploadPart } from "./job.js";
import { diskFailure, type Scratch } from "./scratch.js";

const MAX_PATH_BYTES = 1024;
const THIS_DISK = { windows: process.platform === "win32", foldsNames: false };

export interface Upload {
  readonly uploaded: Uploaded;
  readonly options: pb.ImportOptions;
  readonly returnError: boolean;
}

export async function receiveUpload(
  requests: AsyncIterator<Partial<pb.ImportRequest>, undefined>,
  scratch: Scratch,
): Promise<Upload> {
  const next = async (): Promise<Partial<pb.ImportRequest> | undefined> => {
    using _wait = scratch.awaitClient();
    return (await requests.next()).value;
  };
  const writer = new UploadWriter(scratch.folder);
  let options: pb.ImportOptions | undefined;
  let returnError = false;
  let complete = false;
  for (let request = await next(); request; request = await next()) {
    if (complete) throw refused('A message follows the one that has "last". Set that only in the last message.');
    if (options && request.options) throw refused('Two of its messages have "options". Give them once.');
    options ??= request.options;
    returnError ||= request.returnError ?? false;
    complete = request.last ?? false;
    for (const part of UPLOAD_PARTS) for (const piece of request[part] ?? []) await writer.write(part, piece);
  }
  // Some gRPC libraries end a stream normally before they cancel it, and half an upload must not be stored.
  if (!complete) throw refused('It may be truncated. Set "last" in its last message.');
  return { uploaded: writer.uploaded, options: options ?? pb.ImportOptions.fromPartial({}), returnError };
}

class UploadWriter {
  readonly uploaded: Uploaded = { files: [], metamodels: [], dialects: [] };
  /** The newest file of each list, which the next piece may continue. */
  private readonly open = new Map<UploadPart, { path: string; file: string; size: number }>();
  private readonly folders = new Set<string>();
  private files = 0;
  private bytes = 0;

  constructor(private readonly folder: string) {}

  async write(part: UploadPart, { path, data, offset }: pb.FilePiece): Promise<void> {
    this.bytes += data.length;
    if (this.bytes > LIMITS.uploadBytes) throw tooMuch(`${LIMITS.uploadBytes >> 20} MB`);
    if (offset === 0) this.start(part, path);
    const open = this.open.get(part);
    if (open?.path !== path || open.size !== offset) {
      const piece = `The piece of ${JSON.stringify(path)} at offset ${offset}`;
      throw refused(`${piece} does not continue the piece before it. Send each file's pieces in order.`);
    }
    open.size += data.length;
    try {
      if (offset === 0) await mkdir(dirname(open.file), { recursive: true });
      await writeFile(open.file, data, { flag: offset === 0 ? "wx" : "a" });
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      if (code !== "EEXIST" && code !== "ENOTDIR") throw diskFailure(cause);
      refusePaths([{ names: [path], reason: "another of the files has its path" }]);
    }
  }

  private start(part: UploadPart, path: string): void {
    const names = namesOf(path);
    // Eclipse lists its plug-ins in this file, by paths that would lead to this machine's own files.
    if (part === "metamodels" && names.at(-1) === "bundles.info") {
      throw refused("An Eclipse installation cannot be uploaded. Send the jars that you need.");
    }
    const file = join(this.folder, part, ...names);
    for (let depth = 1; depth < names.length; depth++) this.folders.add([part, ...names.slice(0, depth)].join("/"));
    if (++this.files > LIMITS.uploadFiles) throw tooMuch(`${LIMITS.uploadFiles} files`);
    if (this.folders.size > LIMITS.uploadFiles) throw tooMuch(`${LIMITS.uploadFiles} directories`);
    this.uploaded[part].push(file);
    this.open.set(part, { path, file, size: 0 });
  }
}

function namesOf(path: string): string[] {
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) throw tooMuch(`${MAX_PATH_BYTES} bytes in a file's path`);
  if (/^$|^\/|\/$/.test(path)) {
    throw refused(`${JSON.stringify(path)} is not the relative path of a file. Write it like "parts/wing.xmi".`);
  }
  const names = splitPath(path);
  refusePaths(pathProblems([names], THIS_DISK));
  return names;
}

function tooMuch(limit: string): OrreryError {
  return new OrreryError("LIMIT_EXCEEDED", `An upload has at most ${limit}. Use: orrery import`);
}

function refused(reason: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", `The upload is not stored. ${reason}`);
}
