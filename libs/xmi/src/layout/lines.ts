/** Where EMF starts lines. The reader and the writer share this, so what one finds usual is what the other does. */
import { MAX_INDENT } from "../syntax/pieces.js";

/** The width of all of EMF's own formats that wrap. */
export const USUAL_WIDTH = 80;

export class Indentation {
  private readonly leads: string[] = [];

  /** `newLine` is empty where elements do not start lines. */
  constructor(
    private readonly newLine: string,
    private readonly unit: string,
  ) {}

  /** The white space before a tag. */
  lead(depth: number): string {
    this.leads[depth] ??= this.newLine + this.unit.repeat(Math.min(depth, MAX_INDENT / 2));
    return this.leads[depth];
  }

  /** The white space before an attribute that starts a line. */
  continuation(depth: number): string {
    return this.lead(depth + 2) || " ";
  }
}

/** The length of the line after some text has been added to it. */
export function advance(column: number, text: string): number {
  const end = text.lastIndexOf("\n");
  return end < 0 ? column + text.length : text.length - end - 1;
}

/**
 * The column by which EMF decides whether an attribute starts a line. It puts the root's declarations in last, so the
 * root's other attributes are wrapped as if those were not there.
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

  /** `length` is that of the attribute with its value. */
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
