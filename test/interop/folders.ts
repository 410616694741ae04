/** Compares folders as `diff -r` does. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";

/** By relative path. An export is never compressed, so a gzipped file counts with its content, under its plain name. */
export function filesIn(folder: string): Map<string, Buffer> {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).sort();
  return new Map(
    names
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => {
        const bytes = readFileSync(join(folder, name));
        return name.endsWith(".gz") ? [name.slice(0, -3), gunzipSync(bytes)] : [name, bytes];
      }),
  );
}

/** Those that one folder lacks count too. */
export function differingFiles(first: string, second: string): string[] {
  const [a, b] = [filesIn(first), filesIn(second)];
  return [...new Set([...a.keys(), ...b.keys()])].filter((name) => !a.get(name)?.equals(b.get(name) ?? Buffer.of(0)));
}
