import { inspect } from "node:util";
import { ExternalReference } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { findHandle } from "../../objects/handle.js";
import type { ModelObject } from "../../objects/model-object.js";
import type { Node } from "../../objects/nodes.js";
import type { SyncedView } from "../../sync/synced-view.js";
import { committedHandle } from "./own.js";

type Single = null | string | boolean | number | bigint | Date | Uint8Array | ExternalReference | ModelObject | Node;

/**
 * The value of a variable in a condition. A safe integer is an `int` in CEL, and any other number is a `double`. A
 * model object or a node must have been committed.
 */
export type QueryParameter = Single | readonly Single[];

export function wireParameters(view: SyncedView, given: Readonly<Record<string, QueryParameter>>): pb.QueryParameter[] {
  return Object.entries(given).map(([name, value]) => {
    const list = Array.isArray(value);
    const values = (list ? Array.from<unknown>(value) : [value]).map((x) => ({ kind: kindOf(view, name, x) }));
    return { name, values, list };
  });
}

function kindOf(view: SyncedView, name: string, value: unknown): pb.Value["kind"] {
  if (value === null) return undefined;
  if (typeof value === "string") return { $case: "text", value };
  if (typeof value === "boolean") return { $case: "boolean", value };
  if (typeof value === "number" && !Number.isSafeInteger(value)) return { $case: "real", value };
  if (typeof value === "number" || typeof value === "bigint") return { $case: "decimal", value: String(value) };
  if (value instanceof Date && !Number.isNaN(value.getTime())) return { $case: "time", value: value.getTime() };
  if (value instanceof Uint8Array) return { $case: "binary", value };
  if (value instanceof ExternalReference) return { $case: "external", value };
  if (findHandle(value)) return { $case: "object", value: committedHandle(view, value as object).id };
  const shown = inspect(value, { depth: 0, maxStringLength: 80 });
  const message = `The parameter "${name}" cannot be ${shown}. Give a plain value, an object, or an array of those.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}
