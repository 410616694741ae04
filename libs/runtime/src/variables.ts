import { readFileSync } from "node:fs";
import { OrreryError } from "@orrery/protocol";
import { z } from "zod";

export type Environment = Readonly<Record<string, string | undefined>>;

/**
 * Reads the variables of a schema. An empty one counts as unset, and `NAME_FILE` names a file that holds the value of
 * `NAME`. The error names every bad variable but shows no value, because values can hold passwords.
 */
export function readVariables<Shape extends z.ZodRawShape>(
  shape: Shape,
  env: Environment,
): z.infer<z.ZodObject<Shape>> {
  const problems = new Map<string, string>();
  const values = Object.keys(shape).map((name): [string, string | undefined] => {
    const file = env[`${name}_FILE`];
    if (!file) return [name, env[name] || undefined];
    if (env[name]) problems.set(name, `and ${name}_FILE are both set`);
    try {
      return [name, readFileSync(file, "utf8").trim() || undefined];
    } catch (error) {
      problems.set(name, `cannot be read from the file in ${name}_FILE (${(error as NodeJS.ErrnoException).code})`);
      return [name, undefined];
    }
  });
  const result = z.object(shape).safeParse(Object.fromEntries(values));
  for (const { path, message } of result.error?.issues ?? []) {
    if (!problems.has(String(path[0]))) problems.set(String(path[0]), message);
  }
  if (result.success && problems.size === 0) return result.data;
  const lines = [...problems].map(([name, problem]) => `\n  ${name} ${problem}`);
  throw new OrreryError("INVALID_ARGUMENT", `The configuration is not valid:${lines.join("")}`);
}

export function wholeNumber(min: number, max: number): z.ZodCoercedNumber {
  const rule = `must be a number from ${min} to ${max}`;
  return z.coerce.number(rule).int(rule).min(min, rule).max(max, rule);
}
