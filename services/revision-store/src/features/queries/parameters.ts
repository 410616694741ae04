import { ModelObject, type CelValue, type ObjectGraph } from "@orrery/model/cel";
import { OrreryError, type pb } from "@orrery/protocol";
import type { Revisions } from "../../storage/revisions.js";

/** Returns a query's parameters. Its context object, if it has one, becomes the parameter `context`. */
export function parametersOf({ parameters, context }: pb.QueryRequest): pb.QueryParameter[] {
  if (context === "") return parameters;
  return [...parameters, { name: "context", values: [{ kind: { $case: "object", value: context } }], list: false }];
}

export async function requireObjects(stored: Revisions, parameters: readonly pb.QueryParameter[]): Promise<void> {
  const given = parameters.flatMap(({ name, values }) =>
    values.flatMap(({ kind }) => (kind?.$case === "object" ? [{ name, id: kind.value }] : [])),
  );
  const found = await stored.get(given.map(({ id }) => id));
  const missing = given.find(({ id }) => !found.has(id));
  if (!missing) return;
  const message = `"${missing.name}" is the object ${missing.id}, which is not there at position ${stored.position}.`;
  throw new OrreryError("NOT_FOUND", `${message} Commit it first.`);
}

export function variablesOf(parameters: readonly pb.QueryParameter[], graph: ObjectGraph): Map<string, CelValue> {
  return new Map(
    parameters.map(({ name, values, list }) => {
      if (!list && values.length !== 1) throw refusal(name, `has ${values.length} values. Give one, or set "list".`);
      const converted = values.map((value) => celValueOf(name, value, graph));
      return [name, list ? converted : (converted[0] ?? null)];
    }),
  );
}

function celValueOf(name: string, { kind }: pb.Value, graph: ObjectGraph): CelValue {
  switch (kind?.$case) {
    case undefined:
      return null;
    case "text":
    case "literalName":
    case "boolean":
    case "real":
      return kind.value;
    case "integer":
      return BigInt(kind.value);
    case "decimal":
      if (/^-?\d{1,1000}$/.test(kind.value)) return BigInt(kind.value);
      if (Number.isFinite(Number(kind.value))) return Number(kind.value);
      throw refusal(name, "is no decimal number. Write one such as 12.5.");
    case "time":
      return new Date(kind.value);
    case "binary":
      return new Uint8Array(kind.value);
    case "object":
      return graph.object(kind.value);
    case "external":
      return new ModelObject(graph, kind.value.uri, undefined, true);
    default:
      throw refusal(name, "has a kind of value that a query cannot take. Give text, a number, a time or an object.");
  }
}

function refusal(name: string, what: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", `The parameter "${name}" ${what}`);
}
