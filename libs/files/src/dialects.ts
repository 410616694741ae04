import { readFile } from "node:fs/promises";
import type { CallOptions, Session } from "@orrery/client";
import { dialectsOf, MAIN_BRANCH, type Metamodel } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { diskError } from "@orrery/xmi";

/** Dialects by the namespace URI of their package. This is also the form of a dialect file. */
export type DialectTable = Readonly<Record<string, Dialect>>;

/** What a tool's generated code knows about one package, and its `.ecore` file does not say. */
export interface Dialect {
  /** Other namespace URIs by which files name the package. */
  readonly aliases?: string[];
  /** The starts of namespace URIs that have no package. Their elements are kept as text beside the model. */
  readonly foreignNamespaces?: string[];
  /** By `Class`, or by `Class.feature` with the class that declares the feature. */
  readonly elements?: Record<string, DialectElement>;
}

/** What a dialect says about one class or feature. */
export interface DialectElement {
  /** The name that files use for it. */
  readonly xmlName?: string;
  /** The attribute's values are URIs of files. An export follows a rename of those files. */
  readonly uri?: boolean;
  /** The attribute is a time stamp. Two writes of it do not conflict, and the later time is kept. */
  readonly timeStamp?: boolean;
  /** The reference whose target gives an object of the class its name in a fragment. */
  readonly namedBy?: string;
  /** The stored references whose targets files list once more under this transient reference. */
  readonly unionOf?: string[];
}

/**
 * Adds to the repository's dialects, for every client and every branch. Each of `dialects` is a table or the path of a
 * JSON file with one. An element that a dialect has already is replaced. This takes the right to register packages.
 *
 * @throws `INVALID_FILE` or `INVALID_ARGUMENT` if a table has anything that a dialect cannot say.
 */
export async function addDialects(
  session: Session,
  dialects: readonly (string | DialectTable)[],
  { signal }: CallOptions = {},
): Promise<{
  /** The position of the registration, or of the head if the dialects were known already. */
  position: number;
}> {
  const given = await readDialects(dialects);
  requireElements(
    given,
    session.state.metamodelAt({ branch: MAIN_BRANCH, position: await session.state.requireClient().head(signal) }),
  );
  const { position } = await session.state.requireClient().registerPackages([], signal, given);
  return { position };
}

/** The dialects that apply in the repository: those that it stores, and the built-in ones of other packages. */
export async function listDialects(session: Session, { signal }: CallOptions = {}): Promise<DialectTable> {
  const position = await session.state.requireClient().head(signal);
  const dialects = session.state.metamodelAt({ branch: MAIN_BRANCH, position }).dialects.all;
  return Object.fromEntries(
    dialects.map(({ nsUri, aliases, foreignNamespaces, entries }) => {
      const elements = Object.fromEntries(entries.map(({ element, ...entry }) => [element, withoutEmpty(entry)]));
      return [nsUri, withoutEmpty({ aliases, foreignNamespaces, elements })];
    }),
  );
}

function withoutEmpty<T extends object>(fields: T): Partial<T> {
  const says = (value: unknown): boolean =>
    typeof value === "object" ? Object.keys(value ?? {}).length > 0 : Boolean(value);
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => says(value))) as Partial<T>;
}

export async function readDialects(given: readonly (string | DialectTable)[]): Promise<pb.Dialect[]> {
  const dialects: pb.Dialect[] = [];
  for (const source of given) dialects.push(...dialectsOf(await checked(source)));
  return dialects;
}

/** Refuses a new entry for something that its package does not have. A package that is still to come cannot be checked. */
export function requireElements(dialects: readonly pb.Dialect[], metamodel: Metamodel): void {
  const problems = dialects.flatMap(({ nsUri, entries }) => {
    const known = new Set(metamodel.dialects.of(nsUri)?.entries.map(({ element }) => element));
    const exists = (element: string): boolean => {
      const [className, feature] = element.split(".");
      const type = metamodel.class(`${nsUri}#${className}`);
      return known.has(element) || (feature === undefined ? type : type?.feature(feature)) !== undefined;
    };
    const missing = metamodel.package(nsUri) ? entries.filter(({ element }) => !exists(element)) : [];
    return missing.map(({ element }) => ({ message: `${nsUri} has no ${element}` }));
  });
  if (problems.length === 0) return;
  throw OrreryError.listing(
    "INVALID_ARGUMENT",
    "Name a dialect's elements as Class or Class.feature, as in Ecore:",
    problems,
  );
}

async function checked(source: string | DialectTable): Promise<DialectTable> {
  // Loaded here, since few imports have a dialect.
  const { z } = await import("zod");
  const texts = z.array(z.string());
  const element = z
    .strictObject({
      xmlName: z.string(),
      uri: z.boolean(),
      timeStamp: z.boolean(),
      namedBy: z.string(),
      unionOf: texts,
    })
    .partial();
  const dialect = z
    .strictObject({ aliases: texts, foreignNamespaces: texts, elements: z.record(z.string(), element) })
    .partial();
  const result = z.record(z.string(), dialect).safeParse(typeof source === "string" ? await readJson(source) : source);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => ({
    message: [...path, message].map(String).join(": "),
  }));
  const isFile = typeof source === "string";
  const headline = `${isFile ? source : "This"} is no table of dialects. "orrery dialect list" shows the form.`;
  throw OrreryError.listing(isFile ? "INVALID_FILE" : "INVALID_ARGUMENT", headline, problems);
}

async function readJson(path: string): Promise<unknown> {
  const bytes = await readFile(path).catch((cause: unknown) => {
    throw diskError(`Cannot read ${path}`, cause);
  });
  try {
    const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
    return JSON.parse(new TextDecoder(isUtf16 ? "utf-16le" : "utf-8").decode(bytes));
  } catch (cause) {
    throw new OrreryError("INVALID_FILE", `${path} is not JSON (${(cause as Error).message}). Correct it.`, { cause });
  }
}
