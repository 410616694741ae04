import type * as grpc from "@grpc/grpc-js";
import type { Context } from "./context.js";

export function addQueryService(_server: grpc.Server, _context: Context): void {}
