import { ExternalReference, meta, resolveObject, type ModelObject, type QueryParameter } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import { openView, withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson } from "../terminal/output.js";

export interface QueryOptions extends ClientOptions {
  readonly exact?: boolean;
  readonly param?: [string, QueryParameter][];
  readonly context?: string;
  readonly limit?: number;
  readonly timeout?: number;
}

export interface RefsOptions extends ClientOptions {
  readonly external?: boolean;
  readonly feature?: string[];
  readonly limit?: number;
}

export function runQuery(className: string, cel: string | undefined, options: QueryOptions): Promise<void> {
  const { exact, limit, param, timeout } = options;
  if (cel === undefined && (param || options.context !== undefined)) {
    throw new OrreryError("INVALID_ARGUMENT", "--param and --context are variables of a condition. Give one.");
  }
  return withSession(options, async (session) => {
    const view = await openView(session, options);
    const context = options.context === undefined ? undefined : await resolveObject(view, options.context);
    const parameters = Object.fromEntries(param ?? []);
    const found =
      cel === undefined
        ? view.query.instances(className, { exact, limit })
        : view.query.where(className, cel, { exact, limit, context, parameters, timeoutMs: timeout && timeout * 1000 });
    if (options.json) return printJson((await found).map(summaryOf));
    for await (const object of found) {
      const { id, label, path } = summaryOf(object);
      print(`${id}  ${label}  ${path}`);
    }
  });
}

export function runRefs(text: string, options: RefsOptions): Promise<void> {
  return withSession(options, async (session) => {
    const view = await openView(session, options);
    const object = options.external ? new ExternalReference(text) : await resolveObject(view, text);
    const target = object instanceof ExternalReference ? object.uri : meta(object).id;
    const rows: object[] = [];
    const found = view.query.references(object, { features: options.feature, limit: options.limit });
    for await (const { source, feature, index } of found) {
      const { id, ...rest } = summaryOf(source);
      if (options.json) rows.push({ source: id, feature: feature.name, index, target, ...rest });
      else print(`${id}  ${rest.label}  ${feature.name}${feature.many ? `[${index}]` : ""}  ${rest.path}`);
    }
    if (options.json) printJson(rows);
  });
}

function summaryOf(object: ModelObject): Record<"id" | "class" | "label" | "path", string> {
  const { id, class: type, label, resource } = meta(object);
  return { id: id ?? "", class: type.name, label, path: resource?.path ?? "" };
}
