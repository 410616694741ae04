import * as grpc from "@grpc/grpc-js";
import { fileMethods as methods, type pb } from "@orrery/protocol";
import type { JobLimits } from "../files/job.js";
import type { Transfers } from "../files/transfers.js";
import type { Download, Handlers, Upload } from "../grpc/handlers.js";
import type { Context } from "./context.js";

export interface FileOptions {
  /** The program that runs imports and exports, which is the bundle of files/worker.ts. */
  fileWorker: string;
  /** The limits for an import or export, in place of the defaults. */
  jobLimits?: Partial<JobLimits>;
}

/** Returns the function that ends the workers. The first call loads the code, so an unused service costs nothing. */
export function addFileService(server: grpc.Server, context: Context, options: FileOptions): () => Promise<void> {
  const { calls } = context;
  let loaded: Promise<Transfers> | undefined;
  const transfers = (): Promise<Transfers> => {
    loaded ??= import("../files/transfers.js").then(({ Transfers }) => {
      const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
      const worker = { program: options.fileWorker, serve: injector.injectConnection.bind(injector) };
      return new Transfers(context, worker, options.jobLimits);
    });
    return loaded;
  };
  server.addService(methods, {
    registerMetamodels: calls.single(
      async (call: Upload<pb.RegisterMetamodelsRequest>, signal): Promise<pb.RegisterMetamodelsResponse> =>
        (await transfers()).import(call, signal),
    ),
    import: calls.single(async (call: Upload<pb.ImportRequest>, signal) => (await transfers()).import(call, signal)),
    export: calls.streaming(async function* (call: Download<pb.ExportRequest>, signal) {
      yield* (await transfers()).export(call, signal);
    }),
  } satisfies Handlers<typeof methods>);
  return async () => (await loaded)?.stop();
}
