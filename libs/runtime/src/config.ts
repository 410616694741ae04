/** Every `ORRERY_*` variable of the servers. docs/configuration.md explains them. */
import { z } from "zod";
import { readVariables, wholeNumber, type Environment } from "./variables.js";

export const DEFAULT_PORT = 7436;

const LOG_LEVELS = ["trace", "debug", "info", "warn", "error", "fatal", "silent"] as const;
const POSITIVE = "must be a positive number";
const port = wholeNumber(0, 65535);
const flag = z.stringbool("must be true or false").default(false);
const matching = (pattern: RegExp, rule: string): z.ZodString => z.string(rule).regex(pattern, rule);

/** A setting is read from the variable of the same name: `natsUrl` from `ORRERY_NATS_URL`. */
const SETTINGS = {
  natsUrl: matching(/^(nats|tls):\/\/./, "must be a URL like nats://user:password@host:4222"),
  namespace: matching(/^[\w-]+$/, "may hold only letters, digits, - and _").default("orrery"),
  postgresUrl: matching(/^postgres(ql)?:\/\/./, "must be a URL like postgres://user:password@host:5432/database"),
  streamReplicas: wholeNumber(1, 5).default(1),
  streamMaxBytes: wholeNumber(1024 * 1024, Number.MAX_SAFE_INTEGER).optional(),
  searchIndexMib: z.coerce.number(POSITIVE).positive(POSITIVE).optional(),
  uploadGraceSeconds: z.coerce.number(POSITIVE).positive(POSITIVE).optional(),
  sessionLeaseMs: wholeNumber(200, 86_400_000).optional(),
  maxCommitMib: wholeNumber(64, 1024).optional(),
  host: z.string().default("127.0.0.1"),
  port: port.default(DEFAULT_PORT),
  operatorToken: z.string("must be set to the secret that operators will present"),
  tlsCertificate: z.string().optional(),
  tlsKey: z.string().optional(),
  allowPlainText: flag,
  allowUnsecured: flag,
  explorerPort: port.default(DEFAULT_PORT + 1),
  explorerOrigin: matching(/^https?:\/\/[^/]+\/?$/, "must be an address like https://orrery.example.com").optional(),
  oidcIssuer: z.string().optional(),
  oidcClientId: z.string().optional(),
  oidcClientSecret: z.string().optional(),
  oidcScope: matching(/(^| )openid( |$)/, "must be scopes with spaces between them, openid among them").optional(),
  serverUrl: matching(/^orrerys?:\/\/./, "must be a URL like orrery://host:7436").optional(),
  metricsPort: port.optional(),
  drainSeconds: wholeNumber(0, 10).default(0),
  logLevel: z.enum(LOG_LEVELS, `must be one of ${LOG_LEVELS.join(", ")}`).optional(),
};

export type Settings = { [Name in keyof typeof SETTINGS]: z.infer<(typeof SETTINGS)[Name]> };

function variableOf(setting: keyof Settings): string {
  return `ORRERY_${setting.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}

export function readSettings<Name extends keyof Settings>(
  env: Environment,
  names: readonly Name[],
): Pick<Settings, Name> {
  const values = readVariables(Object.fromEntries(names.map((name) => [variableOf(name), SETTINGS[name]])), env);
  return Object.fromEntries(names.map((name) => [name, values[variableOf(name)]])) as Pick<Settings, Name>;
}

/** Reads one setting, and returns undefined if its variable is not set. */
export function readGivenSetting<Name extends keyof Settings>(
  env: Environment,
  name: Name,
): Settings[Name] | undefined {
  const variable = variableOf(name);
  return env[variable] || env[`${variable}_FILE`] ? readSettings(env, [name])[name] : undefined;
}

/** Returns a copy of the environment in which these settings have these values. */
export function withSettings(env: Environment, settings: Partial<Settings>): Environment {
  const overrides = Object.entries(settings).flatMap(([name, value]): [string, string | undefined][] => {
    const variable = variableOf(name as keyof Settings);
    return [
      [variable, value?.toString()],
      [`${variable}_FILE`, undefined],
    ];
  });
  return { ...env, ...Object.fromEntries(overrides) };
}
