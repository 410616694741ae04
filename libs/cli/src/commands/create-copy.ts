import { basename, resolve } from "node:path";
import { parseAddress } from "@orrery/client/address";
import { splitPath } from "@orrery/model";
import { WorkingCopy } from "@orrery/working-copy";
import { readState } from "@orrery/working-copy/location";
import type { ClientOptions } from "../arguments/options.js";
import { withSession } from "../connection/connection.js";
import { count, print, printJson } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export interface InitCommandOptions extends ClientOptions {
  readonly to?: string;
  readonly metamodel?: string[];
  readonly dialect?: string[];
  readonly plain?: string[];
}

export function runInit(folder: string, options: InitCommandOptions): Promise<void> {
  const { to = `/${basename(resolve(folder))}`, metamodel: metamodels, dialect: dialects, plain, branch } = options;
  return withSession(options, async (session) => {
    const copy = await WorkingCopy.init(session, folder, { to, metamodels, dialects, plain, branch });
    if (options.json) return printJson(summaryOf(copy));
    print(`${copy.folder} is now a working copy of ${copy.path} on ${copy.branch}.`);
    print('Nothing is stored yet. List its files with: orrery status, and store them with: orrery commit -m "COMMENT"');
  });
}

export function runClone(path: string, given: string | undefined, options: ClientOptions): Promise<void> {
  const folder = given ?? splitPath(path).at(-1) ?? parseAddress(options.url).repository;
  return withSession(options, async (session) => {
    const copy = await withProgress(`Cloning ${path}`, () =>
      WorkingCopy.clone(session, path, folder, { branch: options.branch }),
    );
    const summary = summaryOf(copy);
    const files = readState(copy.folder).digests.map(([name]) => name);
    if (options.json) return printJson({ ...summary, written: files });
    const source = `${copy.path} on ${copy.branch} at position ${summary.position}`;
    print(`Cloned ${count(files.length, "file")} of ${source} into ${folder}`);
    print('Edit them with any tool, and then run there: orrery commit -m "COMMENT"');
  });
}

function summaryOf({ folder, url, path, branch }: WorkingCopy) {
  return { folder, url, path, branch, position: readState(folder).checkpoints[0]?.point.position };
}
