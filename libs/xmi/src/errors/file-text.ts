import type { OrreryError } from "@orrery/protocol";
import { invalidFile, type FilePlace } from "./invalid-file.js";

/**
 * The text of a file. It converts offsets to lines and columns on demand, because only errors and reports need them.
 */
export class FileText {
  /** The key with which the file's format names the class of an object. */
  readonly classKey: string = "xsi:type";
  private lineStarts: number[] | undefined;

  constructor(
    readonly name: string,
    readonly text: string,
  ) {}

  /** Returns the offset of the tag that ends at a mark, or of one of that tag's attributes. */
  startOf(mark: number, attribute?: string): number {
    const start = Math.max(0, this.text.lastIndexOf("<", mark - 1));
    if (attribute === undefined) return start;
    for (const match of this.text.slice(start, mark).matchAll(/([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')/g)) {
      if (match[1] === attribute) return start + match.index;
    }
    return start;
  }

  place(offset: number): FilePlace {
    this.lineStarts ??= [0, ...Array.from(this.text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)];
    let low = 0;
    let high = this.lineStarts.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if ((this.lineStarts[middle] as number) <= offset) low = middle;
      else high = middle;
    }
    return { file: this.name, line: low + 1, column: offset - (this.lineStarts[low] as number) + 1 };
  }

  fault(offset: number, cause: string): OrreryError {
    return invalidFile(this.place(offset), cause);
  }
}
