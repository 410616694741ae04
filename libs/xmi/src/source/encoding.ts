/** Converts between the bytes of an XML file and its text. */
import { isAscii } from "node:buffer";
import iconv from "iconv-lite";
import { FileText } from "../errors/file-text.js";
import { invalidFile } from "../errors/invalid-file.js";
import { characterReference } from "../layout/escapes.js";

/** The number of bytes that is enough to hold the XML declaration. */
export const HEAD_LENGTH = 1024;

/**
 * The byte order marks, and then the encodings of "<" for a file without a mark. If two begin alike, the longer comes
 * first.
 */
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
/** The usual encodings, which are all supersets of ASCII. A pure ASCII file needs no decoder for them. */
const USUAL = /^(UTF-8|(US-)?ASCII|ISO-8859-1)$/i;
/** A comment, a CDATA section, a processing instruction, or a tag or text. */
const XML_PART = /<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<(?:[^>"']|"[^"]*"|'[^']*')*>|[^<]+/gs;
const REPLACEMENT = "\ufffd";

/** Returns the encoding that the first bytes of a file mark or declare. A byte order mark takes precedence. */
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

/** Decodes a file's bytes, and drops the byte order mark. Throws if they are not valid in the encoding. */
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
 * Encodes a file's text. A character that the encoding lacks becomes a character reference. If it occurs where XML has
 * no references, such as in a comment, the file is written as UTF-8 instead.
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

/**
 * Returns the index of the first undecodable character. The decoder turns bad bytes into U+FFFD, but a Unicode file may
 * also hold that character itself.
 */
function firstFault(bytes: Buffer, text: string, encoding: string): number | undefined {
  const genuine = /^(utf|gb.?18030)/i.test(encoding) ? iconv.encode(REPLACEMENT, encoding) : undefined;
  let checked = 0;
  let offset = 0;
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
