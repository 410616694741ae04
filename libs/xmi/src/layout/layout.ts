import type { Note } from "@orrery/model";
import type { Aspect, Setting } from "./aspects.js";
import { innerMap } from "./votes.js";

/** The form of a resource that has no layout of its own. */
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

/** How a file is written, from the notes of its resource. Any client can store notes, so no choice is trusted. */
export class Layout {
  /** The resource has no layout, or it is not to be used. */
  readonly canonical: boolean;
  /** The notes of objects are left out too. */
  readonly withoutNotes: boolean;
  /** Those of the resource. */
  readonly notes: readonly Note[];
  readonly lineEnd: string;
  private readonly aspects = new Set<string>();
  private readonly rules = new Map<string, Map<string, string>>();
  private readonly exceptions = new Map<string, Map<string, string>>();

  /** Undefined asks for the canonical form. */
  constructor(given: readonly Note[] | undefined) {
    const notes = given ?? [];
    this.notes = notes;
    this.withoutNotes = given === undefined;
    // A merge leaves the layouts of both sides, and then the later one counts.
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

  /** Whether anything departs from the usual in this aspect. */
  has(aspect: Aspect): boolean {
    return this.rules.has(aspect) || this.aspects.has(aspect);
  }

  /** Empty: the usual one. */
  choice(aspect: Aspect, key: string, subject?: string): string {
    const exception = subject === undefined ? undefined : this.exception(aspect, key, subject);
    const byKey = this.rules.get(aspect);
    return exception ?? byKey?.get(key) ?? byKey?.get("") ?? "";
  }

  exception(aspect: Aspect, key: string | number, subject: string): string | undefined {
    return this.exceptions.size === 0 ? undefined : this.exceptions.get(subject)?.get(`${aspect} ${key}`);
  }

  /** White space that departs from the usual. */
  space(aspect: "lead" | "tail" | "gap", key: string | number, subject: string): string | undefined {
    return asWhiteSpace(this.exception(aspect, key, subject));
  }
}

export function asWhiteSpace(text: string | undefined): string | undefined {
  return text !== undefined && WHITE_SPACE.test(text) ? text : undefined;
}
