import { RE2JS } from "re2js";
import { Interruption } from "./interruption.js";
import type { Meter } from "./meter.js";

const MAX_PATTERN_LENGTH = 1000;
const MAX_PROGRAM_SIZE = 10_000;
const MAX_KEPT = 16;

/**
 * Compiles and caches the regular expressions of one CEL expression. They use RE2, as CEL specifies, and match in
 * linear time.
 */
export class Patterns {
  private readonly compiled = new Map<string, RE2JS>();

  compile(pattern: string, meter?: Meter): RE2JS {
    let program = this.compiled.get(pattern);
    if (program) return program;
    if (pattern.length > MAX_PATTERN_LENGTH) {
      throw new Interruption("error", `A regular expression may have at most ${MAX_PATTERN_LENGTH} characters`);
    }
    meter?.charge(100 * pattern.length);
    try {
      program = RE2JS.compile(pattern);
    } catch (error) {
      throw new Interruption("error", `Invalid regular expression (${(error as Error).message})`);
    }
    meter?.charge(20 * program.programSize());
    if (program.programSize() > MAX_PROGRAM_SIZE) {
      throw new Interruption("error", "The regular expression repeats too much");
    }
    if (this.compiled.size >= MAX_KEPT) this.compiled.clear();
    this.compiled.set(pattern, program);
    return program;
  }

  matches(text: string, pattern: string, meter: Meter): boolean {
    const program = this.compile(pattern, meter);
    meter.charge((text.length * program.programSize()) / 4);
    return program.matcher(text).find();
  }
}
