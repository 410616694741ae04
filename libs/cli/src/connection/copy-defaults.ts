/** Gives a command that runs inside a working copy that copy's server, user, branch and paths. */
import type { Command } from "commander";
import { parseAddress } from "@orrery/client/address";
import { findTopFolder, readState, type Origin } from "@orrery/working-copy/location";
import { repositoryAddress, repositoryPath } from "../arguments/local-paths.js";
import type { CommitOptions, SurroundingCopy } from "../arguments/options.js";
import { keptLogin } from "./logins.js";

type Flags = CommitOptions & { readonly context?: string; readonly external?: boolean; readonly style?: string };

/** The names of the arguments that are translated. */
const TRANSLATORS: Record<string, ((copy: SurroundingCopy, text: string) => string) | undefined> = {
  path: repositoryPath,
  "new-path": repositoryPath,
  object: repositoryAddress,
  "object|path": repositoryAddress,
};

export function applyCopyDefaults(command: Command): void {
  const folder = findTopFolder(".");
  if (folder === undefined) return;
  const state = readState(folder);
  const { url, branch, area, context, external, style } = command.opts<Flags>();
  const hasFlag = command.getOptionValueSource("url") === "cli";
  // The working copy's branch and paths mean nothing in another repository.
  if (hasFlag && parseAddress(url).url !== state.url) return;
  if (!hasFlag || parseAddress(url).user === undefined) command.setOptionValue("url", urlOf(state));

  const copy: SurroundingCopy = {
    folder,
    path: state.path,
    branch: state.branch.path,
    area: state.area,
    files: state.digests.map(([path]) => path),
  };
  command.setOptionValue("copy", copy);
  // A lock area brings its own branch.
  if (branch === undefined && area === undefined) command.setOptionValue("branch", copy.branch);
  if (context !== undefined) command.setOptionValue("context", repositoryAddress(copy, context));
  // A URI and a regular expression are not paths.
  if (!external && style !== "regex") translateArguments(command, copy);
}

function urlOf({ url, user }: Origin): string {
  const fromEnvironment = process.env.ORRERY_URL;
  if (fromEnvironment && hasPasswordOf(fromEnvironment, url, user)) return fromEnvironment;
  // Whoever has logged in to the repository since is the user now.
  const name = process.env.ORRERY_PASSWORD ? user : (keptLogin(url)?.user ?? user);
  return url.replace("://", () => `://${encodeURIComponent(name)}@`);
}

function hasPasswordOf(text: string, url: string, user: string): boolean {
  try {
    const address = parseAddress(text);
    return address.url === url && address.user === user && address.password !== undefined;
  } catch {
    return false;
  }
}

function translateArguments(command: Command, copy: SurroundingCopy): void {
  for (const [index, argument] of command.registeredArguments.entries()) {
    const translate = TRANSLATORS[argument.name()];
    const value = command.processedArgs[index] as string | string[] | undefined;
    if (!translate || value === undefined) continue;
    if (Array.isArray(value)) command.processedArgs[index] = value.map((text) => translate(copy, text));
    // A path that defaults to the root folder defaults to the current one here.
    else command.processedArgs[index] = translate(copy, index < command.args.length ? value : ".");
  }
}
