/**
 * Distinguishes models from other files. Anything that was meant to be a model must count as one, even if it is damaged
 * or its metamodel is unknown. It is then rejected with the cause, instead of being stored as text.
 */
import { extname } from "node:path";
import type { Metamodel } from "@orrery/model";
import { FORMAT_KEY } from "../json/format.js";
import { XmlMapping } from "../mapping/xml-mapping.js";
import { ANY_XMI, localName, prefixOf } from "../syntax/namespaces.js";
import { readHead } from "./source.js";

export interface Sniffed {
  readonly model: boolean;
  /**
   * The namespace of an XML document that is not treated as a model, but could be a model of an unregistered package.
   */
  readonly namespace?: string;
}

const HEAD_LENGTH = 64 * 1024;
const COMMENT = /<!--.*?(?:-->|$)/gs;
const START_TAG = /<([\p{L}_][\p{L}\d_.-]*(?::[\p{L}\d_.-]+)?)(?=[\s>]|\/>|$)((?:[^>"']+|"[^"]*"|'[^']*')*)/u;
const ATTRIBUTE = /([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
/** Matches what may precede the root of an XML document, apart from comments. */
const PROLOG = /^(?:\s|<\?[^]*?\?>|<!DOCTYPE[^>[]*(?:\[[^]*?\]\s*)?>)*/i;
/** The hosts in the namespaces of other XML formats that projects hold: SVG, XSLT, POMs, OSGi components and so on. */
const OTHER_FORMATS = [
  "www.w3.org",
  "maven.apache.org",
  "ant.apache.org",
  "logging.apache.org",
  "www.osgi.org",
  "java.sun.com",
  "xmlns.jcp.org",
  "jakarta.ee",
  "javafx.com",
  "www.springframework.org",
  "schemas.android.com",
  "schemas.microsoft.com",
  "schemas.openxmlformats.org",
  "schemas.xmlsoap.org",
];
/** Papyrus leaves its `.di` file empty, and several packages have that name. */
const MAY_BE_EMPTY = "di";

export async function sniffFile(path: string, metamodel: Metamodel): Promise<Sniffed> {
  const extension = extname(path.replace(/\.gz$/i, "")).slice(1).toLowerCase();
  if (extension === "xmi" || extension === "ecore") return { model: true };
  const head = (await readHead(path, HEAD_LENGTH)).trimStart();
  if (head.startsWith("{")) return { model: head.includes(`"${FORMAT_KEY}"`) };
  if (head.startsWith("<")) return sniffXml(head, metamodel);
  // EMF uses the package's name as a file's extension. Such a file is damaged if it is empty or has something before
  // its XMI.
  const named = extension !== MAY_BE_EMPTY && metamodel.packages.some(({ name }) => name.toLowerCase() === extension);
  return { model: named && (/^\0*$/.test(head) || head.includes("xmlns:xmi=")) };
}

function sniffXml(head: string, metamodel: Metamodel): Sniffed {
  const text = head.replace(COMMENT, "");
  const prolog = PROLOG.exec(text)?.[0] ?? "";
  const tag = START_TAG.exec(text.slice(prolog.length));
  const declared = "<?xml".startsWith(head.slice(0, 5));
  if (!tag) return { model: declared };
  const [whole, name = "", written = ""] = tag;
  const attributes = new Map(Array.from(written.matchAll(ATTRIBUTE), ([, key, a, b]) => [key ?? "", a ?? b ?? ""]));
  const cutOff = text[prolog.length + tag.index + whole.length] !== ">";
  const isXmi = [...attributes].some(([key, value]) => key.startsWith("xmi:") || ANY_XMI.test(value));
  if (isXmi || localName(name) === "XMI" || (cutOff && declared)) return { model: true };

  const prefix = prefixOf(name);
  const namespace = attributes.get(prefix === "" ? "xmlns" : `xmlns:${prefix}`);
  const mapping = XmlMapping.of(metamodel);
  if (namespace !== undefined && metamodel.package(mapping.packageUri(namespace))) return { model: true };
  const unqualified = { namespace: "", name };
  if (!namespace && (mapping.globalElement(unqualified) ?? mapping.classNamed(unqualified))) return { model: true };
  // A template or a page can have tags without being XML.
  if (tag.index > 0 && !declared) return { model: false };
  if (namespace === undefined) return { model: prefix !== "" };
  if (OTHER_FORMATS.includes(/^https?:\/\/([^/]+)\//.exec(namespace)?.[1] ?? "")) return { model: false };
  // EMF writes a root as prefix:Class, or as Class where the package has no prefix.
  return prefix !== "" || /^\p{Lu}/u.test(name) ? { model: true } : { model: false, namespace };
}
