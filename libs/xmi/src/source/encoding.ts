/** How the bytes of an XML file become text. */
import { isAscii } from "node:buffer";
import iconv from "iconv-lite";
import { FileText } from "../errors/file-text.js";
import { invalidFile } from "../errors/invalid-file.js";
import { characterReference } from "../layout/escapes.js";

/** Enough for the XML declaration. */
export const HEAD_LENGTH = 1024;

/** Byte order marks, then how "<" starts a file that has none. The longer of two that begin alike is first. */
const SIGNATURES: readonly (readonly [hex: string, encoding: string])[] = [
  ["0000feff", "UTF-32BE"],
  ["fffe0000", "UTF-32LE"],
  ["efbbbf", "UTF-8"],
  ["feff", "UTF-16BE"],
  ["fffe", "UTF-16LE"],
  ["0000003c", "UTF-32BE"],
  ["3c000000", "UTF-32LE"],
  ["003c", "UTF-16BE"],
  ["3c00", "UTF-16LE"],
];
const DECLARATION = /^<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;
/** The usual encodings, all of which agree with ASCII. They need no decoder for a file that has nothing else. */
const USUAL = /^(UTF-8|(US-)?ASCII|ISO-8859-1)$/i;
/** A comment, a CDATA section, a processing instruction, or a tag or text. */
const XML_PART = /<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<(?:[^>"']|"[^"]*"|'[^']*')*>|[^<]+/gs;
const REPLACEMENT = "\ufffd";

/** The encoding that the first bytes of a file mark or declare. A mark wins. */
export function detectEncoding(file: string, head: Buffer): string {
  const start = head.toString("hex", 0, 4);
  const marked = SIGNATURES.find(([hex]) => start.startsWith(hex));
  if (marked) return marked[1];
  const declared = DECLARATION.exec(head.toString("latin1"))?.[1] ?? "UTF-8";
  if (USUAL.test(declared)) return declared;
  // Java has names of its own, such as 8859_1, MS932 and x-MacRoman.
  const standard = declared
    .replace(/^x-/i, "")
    .replace(/^8859/, "ISO-8859")
    .replace(/^(MS|IBM)-?(?=\d)/i, "cp");
  const encoding = [declared, standard].find((name) => iconv.encodingExists(name));
  const place = { file, line: 1, column: 1 };
  if (encoding === undefined)
    throw invalidFile(place, `The encoding "${declared}" is unknown. Save the file as UTF-8.`);
  if (iconv.decode(Buffer.from("<?xml "), encoding) !== "<?xml ") {
    throw invalidFile(place, `The file declares ${declared}, but is not written in it. Correct the declaration.`);
  }
  return encoding;
}

/** Without the byte order mark. */
export function decode(file: string, bytes: Buffer, encoding: string): string {
  const ascii = asAscii(bytes, encoding);
  if (ascii !== undefined) return ascii;
  const marked = iconv.decode(bytes, encoding, { stripBOM: false });
  const fault = firstFault(bytes, marked, encoding);
  const text = marked.slice(marked.startsWith("\ufeff") ? 1 : 0, fault);
  if (fault === undefined) return text;
  throw new FileText(file, text).fault(
    text.length,
    `These bytes are not ${encoding}. Declare the file's real encoding, or save it as UTF-8.`,
  );
}

/**
 * A character that the encoding lacks becomes a reference. Where XML has no references, as in a comment, the file
 * becomes UTF-8 instead.
 */
export function encode(text: string, encoding: string, byteOrderMark: boolean): Buffer {
  if (USUAL.test(encoding) && !byteOrderMark && !/[^\0-\x7f]/.test(text)) return Buffer.from(text, "latin1");
  const name = /^(US-)?ASCII$/i.test(encoding) ? "ascii" : encoding;
  const fits = (part: string): boolean => iconv.decode(iconv.encode(part, name), name, { stripBOM: false }) === part;
  if (iconv.encodingExists(name)) {
    const inText = (part: string): string =>
      part.replace(/[^\0-\x7f]/gu, (char) => (fits(char) && char !== REPLACEMENT ? char : characterReference(char)));
    const escaped =
      fits(text) && /^UTF/i.test(name) ? text : text.replace(XML_PART, (part) => escapePart(part, inText));
    if (fits(escaped)) return iconv.encode(escaped, name, { addBOM: byteOrderMark });
  }
  return Buffer.from(text.replace(/^(<\?xml\s[^>]*?encoding\s*=\s*["'])[^"']*/, "$1UTF-8"));
}

function escapePart(part: string, escape: (text: string) => string): string {
  if (!part.startsWith("<")) return escape(part);
  return /^<[!?]/.test(part) ? part : part.replace(/"[^"]*"|'[^']*'/g, escape);
}

export function decodeLeniently(bytes: Buffer, encoding: string): string {
  return asAscii(bytes, encoding) ?? iconv.decode(bytes, encoding);
}

function asAscii(bytes: Buffer, encoding: string): string | undefined {
  return USUAL.test(encoding) && isAscii(bytes) ? bytes.toString("latin1") : undefined;
}

/** The decoder turns bad bytes into U+FFFD, but a Unicode file may also hold that character itself. */
function firstFault(bytes: Buffer, text: string, encoding: string): number | undefined {
  const genuine = /^(utf|gb.?18030)/i.test(encoding) ? iconv.encode(REPLACEMENT, encoding) : undefined;
  let [checked, offset] = [0, 0];
  for (let index = text.indexOf(REPLACEMENT); index >= 0; index = text.indexOf(REPLACEMENT, index + 1)) {
    offset += iconv.encode(text.slice(checked, index), encoding).length;
    checked = index;
    if (!genuine?.equals(bytes.subarray(offset, offset + genuine.length))) return index;
  }
  if (!/^UTF-(16|32)/.test(encoding)) return undefined;
  const halfPair = text.search(/\p{Surrogate}/u);
  if (halfPair >= 0) return halfPair;
  return iconv.encode(text, encoding).length === bytes.length ? undefined : text.length;
}
