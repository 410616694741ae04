/** Models where EMF breaks lines. The reader and the writer share this code, so they agree on what is usual. */
import { MAX_INDENT } from "../syntax/pieces.js";

/** The line width of all of EMF's own formats that wrap lines. */
export const USUAL_WIDTH = 80;

export class Indentation {
  private readonly leads: string[] = [];

  /** `newLine` is empty if elements do not start on new lines. */
  constructor(
    private readonly newLine: string,
    private readonly unit: string,
  ) {}

  /** Returns the white space before a tag. */
  lead(depth: number): string {
    this.leads[depth] ??= this.newLine + this.unit.repeat(Math.min(depth, MAX_INDENT / 2));
    return this.leads[depth];
  }

  /** Returns the white space before an attribute that starts a line. */
  continuation(depth: number): string {
    return this.lead(depth + 2) || " ";
  }
}

/** Returns the length of the current line after some text has been added to it. */
export function advance(column: number, text: string): number {
  const end = text.lastIndexOf("\n");
  return end < 0 ? column + text.length : text.length - end - 1;
}

/**
 * Tracks the column by which EMF decides whether an attribute starts a new line. EMF inserts the root's declarations
 * last, so it wraps the root's other attributes as if the declarations were not there.
 */
export class Columns {
  private actual: number;
  private withoutDeclarations: number;
  private afterDeclaration = false;

  /** `start` is the column after the element's name. */
  constructor(
    start: number,
    private readonly isRoot: boolean,
  ) {
    this.actual = start;
    this.withoutDeclarations = start;
  }

  /** Whether the attribute is the first to follow the root's declarations. */
  endsDeclarations(name: string): boolean {
    return this.afterDeclaration && !isInserted(name);
  }

  before(name: string): number {
    return this.isRoot && !isInserted(name) && !this.afterDeclaration ? this.withoutDeclarations : this.actual;
  }

  /** Advances past an attribute. `length` includes its name and its value. */
  pass(name: string, gap: string, length: number): void {
    this.actual = advance(this.actual, gap) + length;
    if (!this.isRoot) return;
    if (!isInserted(name)) {
      const ownGap = this.afterDeclaration && this.withoutDeclarations <= USUAL_WIDTH ? " " : gap;
      this.withoutDeclarations = advance(this.withoutDeclarations, ownGap) + length;
    }
    this.afterDeclaration = isInserted(name);
  }
}

function isInserted(name: string): boolean {
  return /^xmlns(:|$)|^xmi:version$|:(noNamespaceS|s)chemaLocation$/.test(name);
}
