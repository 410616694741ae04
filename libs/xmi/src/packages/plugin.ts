/** An Eclipse plug-in, as a jar or as a folder. */
import { readdir, stat } from "node:fs/promises";
import { basename, join, sep } from "node:path";
import type { EcoreFile } from "../ecore/parse-document.js";
import { invalidFile } from "../errors/invalid-file.js";
import { readSource } from "../source/source.js";
import { readExtensions, type Extensions } from "./plugin-xml.js";

export interface Plugin extends Extensions {
  /** The plug-in's path on disk. */
  readonly location: string;
  readonly id: string;
  readonly version: string;
  /** The paths of the plug-in's files that can define a package or lead to one. */
  readonly entries: readonly string[];
  read(entry: string): Promise<Required<EcoreFile>>;
}

const MANIFEST = "META-INF/MANIFEST.MF";
/** The names of a plug-in's descriptor. A plug-in fragment uses the second. */
const DESCRIPTORS = ["plugin.xml", "fragment.xml"];
const MODEL = /\.(?:ecore|genmodel|profile\.uml)$/i;

interface Files {
  readonly names: readonly string[];
  text(entry: string): Promise<string>;
}

/** Opens a plug-in. Returns undefined if it has no metamodels, declarations or mappings. */
export async function openPlugin(location: string): Promise<Plugin | undefined> {
  const isFolder = (await stat(location).catch(() => undefined))?.isDirectory();
  const nameOf = (entry: string): string => (isFolder ? join(location, entry) : `${location}!/${entry}`);
  const withFiles = async <T>(wanted: (entry: string) => boolean, work: (files: Files) => Promise<T>): Promise<T> => {
    if (isFolder) {
      const names = (await filesIn(location)).filter(wanted);
      return work({ names, text: (entry) => readSource(nameOf(entry)) });
    }
    // These modules are loaded on demand, so that an import without jars starts faster.
    const [{ withJar }, { decode, detectEncoding }] = await Promise.all([
      import("./jar.js"),
      import("../source/encoding.js"),
    ]);
    return withJar(location, wanted, (jar) => {
      const text = async (entry: string): Promise<string> => {
        const bytes = await jar.read(entry);
        if (!MODEL.test(entry)) return bytes.toString();
        return decode(nameOf(entry), bytes, detectEncoding(nameOf(entry), bytes.subarray(0, 1024)));
      };
      return work({ names: jar.names, text });
    });
  };

  const matters = (entry: string): boolean => MODEL.test(entry) || entry === MANIFEST || DESCRIPTORS.includes(entry);
  return withFiles(matters, async (files) => {
    const descriptor = DESCRIPTORS.find((entry) => files.names.includes(entry));
    const extensions = readExtensions(nameOf(descriptor ?? ""), descriptor ? await files.text(descriptor) : "");
    const entries = files.names.filter((entry) => MODEL.test(entry));
    if (entries.length + extensions.declarations.length + extensions.mappings.length === 0) return undefined;
    const { id, version } = identify(location, files.names.includes(MANIFEST) ? await files.text(MANIFEST) : "");
    const read = async (entry: string): Promise<Required<EcoreFile>> => ({
      name: nameOf(entry),
      path: `/${id}/${entry}`,
      text: await (isFolder
        ? files.text(entry)
        : withFiles(
            (name) => name === entry,
            (jar) => jar.text(entry),
          )),
    });
    return { location, id, version, entries, ...extensions, read };
  });
}

async function filesIn(folder: string): Promise<string[]> {
  try {
    return (await readdir(folder, { recursive: true })).map((path) => path.replaceAll(sep, "/")).sort();
  } catch (thrown) {
    const cause = `the plug-in cannot be read (${(thrown as Error).message}). Check its permissions, or leave it out.`;
    throw invalidFile({ file: folder, line: 1, column: 1 }, cause);
  }
}

/** Returns a plug-in's id and version from its manifest, or else from a name such as `org.example.shapes_1.2.0.jar`. */
function identify(location: string, manifest: string): { id: string; version: string } {
  const [, id = "", version = ""] = /^(.*?)(?:_(\d+\.\d.*?))?(?:\.jar)?$/i.exec(basename(location)) ?? [];
  // A long header continues on the next line, after a space.
  const headers = manifest.replace(/\r?\n /g, "");
  return {
    id: /^Bundle-SymbolicName:\s*([^;\s]+)/m.exec(headers)?.[1] ?? id,
    version: /^Bundle-Version:\s*(\S+)/m.exec(headers)?.[1] ?? version,
  };
}
