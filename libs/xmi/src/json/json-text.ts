/**
 * Parses JSON and records the offset of every value. `JSON.parse` is not enough, because it rounds long numbers and
 * hides repeated keys.
 */
import { FileText } from "../errors/file-text.js";

export type Json = JsonObject | JsonArray | JsonScalar;

export interface JsonObject {
  readonly kind: "object";
  readonly offset: number;
  readonly members: Map<string, Json>;
}

interface JsonArray {
  readonly kind: "array";
  readonly offset: number;
  readonly items: Json[];
}

interface JsonScalar {
  /** A word is a number, true or false. */
  readonly kind: "string" | "word" | "null";
  readonly offset: number;
  readonly text: string;
}

const SPACE = /[ \t\r\n]*/y;
const WORD = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
const STRING_STOP = /["\\]/g;

export class JsonText extends FileText {
  override readonly classKey = "$class";

  /** In JSON, a mark is simply the offset of a value. */
  override startOf(mark: number): number {
    return mark;
  }
}

export function parseJson(source: FileText): Json {
  return new Parser(source).parse();
}

class Parser {
  private offset = 0;

  constructor(private readonly source: FileText) {}

  /** Parses the text with an explicit stack, because a model may be nested deeper than the call stack allows. */
  parse(): Json {
    const top = this.startValue();
    const open: (JsonObject | JsonArray)[] = "text" in top ? [] : [top];
    for (let parent = open.at(-1); parent; parent = open.at(-1)) {
      const end = parent.kind === "object" ? "}" : "]";
      if (this.take(end)) {
        open.pop();
        continue;
      }
      const count = parent.kind === "object" ? parent.members.size : parent.items.length;
      if (count > 0 && !this.take(",")) this.expected(`"," or "${end}"`);
      const key = parent.kind === "object" ? this.key(parent) : "";
      const value = this.startValue();
      if (parent.kind === "object") parent.members.set(key, value);
      else parent.items.push(value);
      if (!("text" in value)) open.push(value);
    }
    if (this.peek() !== "") this.expected("the end of the file");
    return top;
  }

  private key({ members }: JsonObject): string {
    if (this.peek() !== '"') this.expected("a name in double quotes");
    const { offset } = this;
    const key = this.string();
    if (members.has(key)) throw this.source.fault(offset, `"${key}" is given twice. Remove one.`);
    if (!this.take(":")) this.expected('":"');
    return key;
  }

  private startValue(): Json {
    const next = this.peek();
    const { offset } = this;
    if (next === '"') return { kind: "string", offset, text: this.string() };
    if (this.take("{")) return { kind: "object", offset, members: new Map() };
    if (this.take("[")) return { kind: "array", offset, items: [] };
    WORD.lastIndex = offset;
    const text = WORD.exec(this.source.text)?.[0] ?? this.expected("a value");
    this.offset += text.length;
    return { kind: text === "null" ? "null" : "word", offset, text };
  }

  private string(): string {
    const { text } = this.source;
    const start = this.offset;
    STRING_STOP.lastIndex = start + 1;
    let stop = STRING_STOP.exec(text);
    while (stop?.[0] === "\\") {
      // Skip the escaped character, which may be a quote.
      STRING_STOP.lastIndex++;
      stop = STRING_STOP.exec(text);
    }
    this.offset = stop ? stop.index + 1 : text.length;
    try {
      return JSON.parse(text.slice(start, this.offset)) as string;
    } catch {
      throw this.source.fault(start, "the JSON is malformed or cut off: this string has a bad escape or no end.");
    }
  }

  private peek(): string {
    SPACE.lastIndex = this.offset;
    SPACE.test(this.source.text);
    this.offset = SPACE.lastIndex;
    return this.source.text.charAt(this.offset);
  }

  private take(char: string): boolean {
    if (this.peek() !== char) return false;
    this.offset++;
    return true;
  }

  private expected(what: string): never {
    throw this.source.fault(this.offset, `the JSON is malformed or cut off: expected ${what}.`);
  }
}
