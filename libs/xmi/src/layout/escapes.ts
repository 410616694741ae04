/** Learns and reproduces how a file escapes the characters that XML allows to be written in several ways. */
import type { Layout } from "./layout.js";
import type { Subject, Votes } from "./votes.js";

export type Context = "attribute" | "text";

/* eslint-disable no-control-regex -- these are about control characters */
const SPECIAL = /[&<>"'\x00-\x1f\x7f-\u{10ffff}]/gu;
const MAY_BE_SPECIAL = /[&<>"'\x00-\x1f\x7f-\uffff]/;
const WRITTEN = /&(?:#x[\da-f]+|#\d+|amp|lt|gt|quot|apos);|\r\n|[>"'\t\r\n\x7f-\u{10ffff}]/giu;
const NEEDS_XML_1_1 = /[\x01-\x08\x0b\x0c\x0e-\x1f]/;
export const IMPOSSIBLE = /[\x00\ufffe\uffff\p{Surrogate}]/u;
/* eslint-enable no-control-regex */
const ENTITIES = new Map(Object.entries({ "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'" }));
const NAMES = new Map([...ENTITIES].map(([entity, char]) => [char, entity]));
/** The choice for a range of characters that are written as character references. */
const REFERENCE = "reference";

/** Records how the source text of one value writes its special characters. */
export function learnEscapes(written: string, context: Context, lineEnd: string, votes: Votes, subject: Subject): void {
  if (!MAY_BE_SPECIAL.test(written)) return;
  for (const { 0: spelling, index } of written.matchAll(WRITTEN)) {
    const char = charOf(spelling);
    const isRaw = !spelling.startsWith("&");
    // A parser reads white space in an attribute as a space.
    if (char === undefined || (isRaw && context === "attribute" && char <= " ")) continue;
    const range = rangeOf(char);
    if (range === undefined) {
      const token = tokenOf(char, written, index);
      const usual = spelling === usualSpelling(token, context, lineEnd);
      votes.cast("escape", `${context} ${token}`, usual ? "" : spelling, subject);
      continue;
    }
    votes.cast("escape", range, isRaw ? "" : REFERENCE, subject);
    if (/^&#\d/.test(spelling)) votes.cast("digits", "", "decimal", subject);
    else if (/^&.*[a-f]/i.test(spelling)) votes.cast("digits", "", /[a-f]/.test(spelling) ? "hex" : "HEX", subject);
  }
}

export class Escaper {
  /** `xml11` says that the file is XML 1.1, which reads some characters as line ends unless they are references. */
  constructor(
    private readonly layout: Layout,
    private readonly xml11: boolean,
    /** Called for a text with a character that needs XML 1.1, or that XML cannot represent at all. */
    private readonly onControl: (text: string) => void,
  ) {}

  /** Escapes a text. For an attribute's value, `quote` is the character around it. */
  escape(text: string, context: Context, subject: string, quote = ""): string {
    if (!MAY_BE_SPECIAL.test(text)) return text;
    if (NEEDS_XML_1_1.test(text) || IMPOSSIBLE.test(text)) this.onControl(text);
    const { layout } = this;
    return text.replace(SPECIAL, (char, index: number) => {
      const range = rangeOf(char);
      if (range !== undefined) {
        const isRaw = layout.choice("escape", range, subject) !== REFERENCE;
        const mustEscape = char < " " || (range === "control" && this.xml11);
        return isRaw && !mustEscape ? char : characterReference(char, layout.choice("digits", "", subject));
      }
      const token = tokenOf(char, text, index);
      const chosen = layout.choice("escape", `${context} ${token}`, subject);
      const spelling = mayWrite(chosen, token, context) ? chosen : usualSpelling(token, context, layout.lineEnd);
      return spelling === quote ? (NAMES.get(char) as string) : spelling;
    });
  }
}

export function characterReference(char: string, digits = ""): string {
  const code = char.codePointAt(0) as number;
  if (digits === "decimal") return `&#${code};`;
  return `&#x${digits === "HEX" ? code.toString(16).toUpperCase() : code.toString(16)};`;
}

/** Returns the name of the range whose rule covers a character, or undefined if the character has its own rule. */
function rangeOf(char: string): string | undefined {
  if (char.length > 1) return "astral";
  if (char === "\u2028" || (char >= "\x7f" && char <= "\x9f") || NEEDS_XML_1_1.test(char)) return "control";
  if (char < "\x7f") return undefined;
  return char <= "\xff" ? "latin" : "wide";
}

function tokenOf(char: string, text: string, index: number): string {
  return char === ">" && index >= 2 && text.startsWith("]]", index - 2) ? "]]>" : char;
}

/** Returns the spelling that EMF uses. */
function usualSpelling(token: string, context: Context, lineEnd: string): string {
  if (token === "]]>") return context === "attribute" ? ">" : "&gt;";
  if (context === "text" && token === "\n") return lineEnd;
  if (token === ">" || token === "'" || (context === "text" && token === "\t")) return token;
  return NAMES.get(token) ?? characterReference(token, "HEX");
}

/** Whether a parser reads the spelling as the character. */
function mayWrite(spelling: string, token: string, context: Context): boolean {
  const char = token.at(-1) as string;
  if (spelling === "" || charOf(spelling) !== char) return false;
  if (spelling.length > 2) return true;
  return char !== "&" && char !== "<" && (context === "attribute" ? char > " " : token !== "]]>");
}

function charOf(spelling: string): string | undefined {
  if (spelling === "\r\n" || spelling === "\r") return "\n";
  if (!spelling.startsWith("&")) return spelling;
  const [, hex, decimal] = /^&#(?:x([\da-fA-F]{1,6})|(\d{1,7}));$/.exec(spelling) ?? [];
  const code = hex === undefined ? Number(decimal) : parseInt(hex, 16);
  return code <= 0x10ffff ? String.fromCodePoint(code) : ENTITIES.get(spelling);
}
