import type { Note } from "@orrery/model";
import type { Aspect, Setting } from "./aspects.js";
import { innerMap } from "./votes.js";

/** The layout of a resource that has none of its own. */
const CANONICAL: Note = {
  kind: "layout",
  rules: {
    declaration: { "": '<?xml version="1.0" encoding="UTF-8"?>' },
    xmiVersion: { "": "2.0" },
    fragments: { "": "canonical" },
    digits: { "": "HEX" },
    escape: { "attribute ]]>": "&gt;", "text \n": "&#xA;", "text \t": "&#x9;", control: "reference" },
  },
};

const WHITE_SPACE = /^[ \t\r\n]*$/;

/**
 * Answers the writer's questions about a file's formatting, from the notes of its resource. Any client can store notes,
 * so the writer must check each choice.
 */
export class Layout {
  /** Whether the canonical layout applies, because the resource has none or the caller asked to ignore it. */
  readonly canonical: boolean;
  /** Whether the notes of objects are left out too. */
  readonly withoutNotes: boolean;
  /** The notes of the resource. */
  readonly notes: readonly Note[];
  readonly lineEnd: string;
  private readonly aspects = new Set<string>();
  private readonly rules = new Map<string, Map<string, string>>();
  private readonly exceptions = new Map<string, Map<string, string>>();

  /** Pass undefined to get the canonical form. */
  constructor(given: readonly Note[] | undefined) {
    const notes = given ?? [];
    this.notes = notes;
    this.withoutNotes = given === undefined;
    // A merge keeps the layouts of both sides, and the later one wins.
    const own = notes.findLast(({ kind }) => kind === "layout");
    this.canonical = own === undefined;
    for (const note of own ? [own, ...notes.filter(({ kind }) => kind === "exception")] : [CANONICAL]) {
      if (note.kind === "exception") {
        this.aspects.add(note.rule.replace(/ .*/s, ""));
        for (const subject of note.subjects) innerMap(this.exceptions, subject).set(note.rule, note.value);
      } else if (note.kind === "layout") {
        for (const [aspect, byKey] of Object.entries(note.rules)) {
          for (const [key, value] of Object.entries(byKey)) innerMap(this.rules, aspect).set(key, value);
        }
      }
    }
    const lineEnd = this.setting("lineEnd");
    this.lineEnd = lineEnd === "\r\n" || lineEnd === "\r" ? lineEnd : "\n";
  }

  setting(name: Setting): string | undefined {
    return this.rules.get(name)?.get("");
  }

  isSet(name: Setting): boolean {
    return this.setting(name) === "yes";
  }

  /** Whether any rule or exception exists for this aspect. */
  has(aspect: Aspect): boolean {
    return this.rules.has(aspect) || this.aspects.has(aspect);
  }

  /** Returns the choice for an aspect and key. An empty string means the usual choice. */
  choice(aspect: Aspect, key: string, subject?: string): string {
    const exception = subject === undefined ? undefined : this.exception(aspect, key, subject);
    const byKey = this.rules.get(aspect);
    return exception ?? byKey?.get(key) ?? byKey?.get("") ?? "";
  }

  exception(aspect: Aspect, key: string | number, subject: string): string | undefined {
    return this.exceptions.size === 0 ? undefined : this.exceptions.get(subject)?.get(`${aspect} ${key}`);
  }

  /** Returns the white space for a subject if it differs from the usual. */
  space(aspect: "lead" | "tail" | "gap", key: string | number, subject: string): string | undefined {
    return asWhiteSpace(this.exception(aspect, key, subject));
  }
}

export function asWhiteSpace(text: string | undefined): string | undefined {
  return text !== undefined && WHITE_SPACE.test(text) ? text : undefined;
}
