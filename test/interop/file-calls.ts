/** Calls FileService as a client in another language would. */
import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { openPlainCalls } from "@orrery/client/plain-calls";
import { fileMethods, pb } from "@orrery/protocol";

type Credentials = Parameters<typeof openPlainCalls>[1];
export type ImportMessage = Parameters<typeof pb.ImportRequest.fromPartial>[0];

export function piece(path: string, data: string | Uint8Array, offset = 0): pb.FilePiece {
  return { path, data: Buffer.from(data), offset };
}

export function piecesOf(folder: string): pb.FilePiece[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .map((file) => piece(relative(folder, file), readFileSync(file)));
}

/** Returns each file's path and bytes as text, sorted by path. */
export function textsOf(files: pb.FilePiece[]): [string, string][] {
  return files.map(({ path, data }): [string, string] => [path, Buffer.from(data).toString("latin1")]).sort();
}

export class FileCalls {
  constructor(
    private readonly url: string,
    private readonly credentials: Credentials = {},
  ) {}

  /** Sends the messages as they are. */
  async send(...messages: ImportMessage[]): Promise<pb.ImportResponse> {
    using calls = openPlainCalls(this.url, this.credentials);
    return await calls.upload(
      fileMethods.import,
      messages.map((x) => pb.ImportRequest.fromPartial(x)),
      {},
    );
  }

  import(message: ImportMessage): Promise<pb.ImportResponse> {
    return this.send({ ...message, last: true });
  }

  async register(metamodels: pb.FilePiece[], returnError = false): Promise<pb.RegisterMetamodelsResponse> {
    using calls = openPlainCalls(this.url, this.credentials);
    return await calls.upload(fileMethods.registerMetamodels, [{ metamodels, last: true, returnError }], {});
  }

  /** `files` has one piece for each file. */
  async export(request: Partial<pb.ExportRequest>): Promise<pb.ExportSummary & { files: pb.FilePiece[] }> {
    using calls = openPlainCalls(this.url, this.credentials);
    const responses: pb.ExportResponse[] = [];
    for await (const response of calls.download(fileMethods.export, pb.ExportRequest.fromPartial(request))) {
      responses.push(response);
    }
    const files: pb.FilePiece[] = [];
    for (const { path, data, offset } of responses.flatMap((response) => response.files)) {
      const before = offset > 0 ? (files.pop() as pb.FilePiece).data : new Uint8Array();
      files.push(piece(path, Buffer.concat([before, data])));
    }
    return { ...(responses[0].summary as pb.ExportSummary), files };
  }
}
