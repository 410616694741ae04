import { registerMetamodels } from "@orrery/files";
import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { count, print, printJson, printTable } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export function runPackageList(options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const packages = (await session.listPackages({ branch: options.branch, at: options.at })).map(
      ({ nsUri, name, nsPrefix, classes }) => ({
        nsUri,
        name,
        nsPrefix,
        classes: classes.map((type) => type.name),
      }),
    );
    if (options.json) printJson(packages);
    else
      printTable(
        packages.map(({ nsUri, name, classes }) => [
          nsUri,
          name,
          classes.length === 1 ? "1 class" : `${classes.length} classes`,
        ]),
      );
  });
}

export function runPackageRegister(files: string[], options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { position, registered } = await withProgress("Registering", () => registerMetamodels(session, files));
    if (options.json) printJson({ position, registered });
    else if (registered.length === 0) print("Nothing new to register");
    else print(`Registered ${count(registered.length, "package")} at position ${position}: ${registered.join(", ")}`);
  });
}
