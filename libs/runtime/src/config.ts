import { OrreryError } from "@orrery/protocol";
import type { LevelWithSilent } from "pino";
import { z } from "zod";

export const DEFAULT_PORT = 7436;

interface BusConfig {
  natsUrl: string;
  namespace: string;
}

const LOG_LEVELS = ["trace", "debug", "info", "warn", "error", "fatal", "silent"] as const;
const NOT_A_PORT = "must be a number from 0 to 65535";

const busVariables = z.object({
  ORRERY_NATS_URL: z.url({ protocol: /^(nats|tls)$/, error: "must be a URL like nats://user:password@host:4222" }),
  ORRERY_NAMESPACE: z
    .string()
    .regex(/^[\w-]+$/, "may hold only letters, digits, - and _")
    .default("orrery"),
});

const revisionStoreVariables = busVariables.extend({
  ORRERY_POSTGRES_URL: z.url({
    protocol: /^postgres(ql)?$/,
    error: "must be a URL like postgres://user:password@host:5432/database",
  }),
});

const sessionVariables = busVariables.extend({
  ORRERY_HOST: z.string().default("127.0.0.1"),
  ORRERY_PORT: z.coerce
    .number(NOT_A_PORT)
    .int(NOT_A_PORT)
    .min(0, NOT_A_PORT)
    .max(65535, NOT_A_PORT)
    .default(DEFAULT_PORT),
  ORRERY_OPERATOR_TOKEN: z.string("must be set to the secret that operators will present"),
});

const allInOneVariables = sessionVariables
  .pick({ ORRERY_NAMESPACE: true, ORRERY_OPERATOR_TOKEN: true })
  .partial({ ORRERY_OPERATOR_TOKEN: true });

const logVariables = z.object({
  ORRERY_LOG_LEVEL: z.enum(LOG_LEVELS, `must be one of ${LOG_LEVELS.join(", ")}`).optional(),
});

export function readRevisionStoreConfig(env: NodeJS.ProcessEnv): BusConfig & { postgresUrl: string } {
  const variables = parse(revisionStoreVariables, env);
  return { ...busConfig(variables), postgresUrl: variables.ORRERY_POSTGRES_URL };
}

export function readSessionConfig(
  env: NodeJS.ProcessEnv,
): BusConfig & { host: string; port: number; operatorToken: string } {
  const variables = parse(sessionVariables, env);
  return {
    ...busConfig(variables),
    host: variables.ORRERY_HOST,
    port: variables.ORRERY_PORT,
    operatorToken: variables.ORRERY_OPERATOR_TOKEN,
  };
}

/** The variables that also apply where one process runs everything. */
export function readAllInOneConfig(env: NodeJS.ProcessEnv): { namespace: string; operatorToken: string | undefined } {
  const variables = parse(allInOneVariables, env);
  return { namespace: variables.ORRERY_NAMESPACE, operatorToken: variables.ORRERY_OPERATOR_TOKEN };
}

export function readLogLevel(env: NodeJS.ProcessEnv): LevelWithSilent | undefined {
  return parse(logVariables, env).ORRERY_LOG_LEVEL;
}

function busConfig(variables: z.infer<typeof busVariables>): BusConfig {
  return { natsUrl: variables.ORRERY_NATS_URL, namespace: variables.ORRERY_NAMESPACE };
}

/** An empty variable counts as unset. The error names every bad variable, but no value: they hold passwords. */
function parse<T>(schema: z.ZodType<T>, env: NodeJS.ProcessEnv): T {
  const result = schema.safeParse(Object.fromEntries(Object.entries(env).filter(([, value]) => value)));
  if (result.success) return result.data;
  const lines = result.error.issues.map((issue) => `\n  ${issue.path.join(".")} ${issue.message}`);
  throw new OrreryError("INVALID_ARGUMENT", `The configuration is not valid:${lines.join("")}`);
}
