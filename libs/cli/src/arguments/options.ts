/** The flags that commands share, and the parsers of arguments. An argument that a parser rejects is a usage error. */
import type { MergeChoice } from "@orrery/client";
import { InvalidArgumentError } from "commander";

export const DEFAULT_URL = "orrery://127.0.0.1:7436/main";

/** The working copy that a command runs in. */
export interface SurroundingCopy {
  /** The top folder on disk. */
  readonly folder: string;
  /** The folder in the repository. */
  readonly path: string;
  readonly branch: string;
  readonly area: string | null;
  /** The paths of the files that it had when they were last read or written. */
  readonly files: readonly string[];
}

export interface ClientOptions {
  readonly url: string;
  readonly branch?: string;
  readonly at?: string;
  readonly json?: boolean;
  /** It is absent outside a working copy, and if `--url` names another repository. */
  readonly copy?: SurroundingCopy;
}

export interface PreferOptions extends ClientOptions {
  readonly prefer?: "mine" | "theirs";
}

export interface CommitOptions extends ClientOptions {
  readonly m?: string;
  readonly area?: string;
}

/** The flags that say which changes to print, and how. */
export interface DisplayFlags extends ClientOptions {
  readonly within?: string;
  readonly tree?: boolean;
  readonly layout?: boolean;
}

export interface Assignment {
  readonly feature: string;
  readonly text: string;
}

export function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError("Give a number from 0 to 65535.");
  return Number(text);
}

export function parsePosition(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a position, as `orrery log` prints them.");
  return Number(text);
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1.");
  return Number(text);
}

export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function collectAssignment(text: string, earlier: Assignment[] = []): Assignment[] {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("Write it as FEATURE=VALUE.");
  return [...earlier, { feature: text.slice(0, equals), text: text.slice(equals + 1) }];
}

export function collectResolution(
  text: string,
  earlier?: ReadonlyMap<string, MergeChoice>,
): ReadonlyMap<string, MergeChoice> {
  const [, conflict, choice] = /^(.+)=(source|target|merged)$/s.exec(text) ?? [];
  if (conflict === undefined)
    throw new InvalidArgumentError("Write it as CONFLICT=source or CONFLICT=target, or for a text as CONFLICT=merged.");
  return new Map(earlier).set(conflict, choice as MergeChoice);
}
