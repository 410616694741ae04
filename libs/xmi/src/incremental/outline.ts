import { fnv1a } from "@orrery/io";

/**
 * An outline is a small fingerprint of an XML text, with one hash for each start tag and what follows it up to the next.
 * It shows which elements of a later text have changed, without the earlier text and without parsing either. A
 * collision of hashes only hides a change from that guess, which is checked.
 */
export type Outline = Uint32Array;

export interface OpenElement {
  readonly name: string;
  readonly startTag: string;
  /** How many earlier siblings have the same name. */
  readonly index: number;
  /** How many earlier siblings it has. */
  readonly position: number;
}

/** Matches comments, CDATA sections, declarations, end tags and start tags. The group is the name of a start tag. */
const MARKUP =
  /<(?:!--[^]*?(?:-->|$)|!\[CDATA\[[^]*?(?:\]\]>|$)|[?!/][^<>]*>|([^\s/<>"']+)(?=[\s/>])[^"'<>]*(?:(?:"[^"<]*"|'[^'<]*')[^"'<>]*)*>)/g;

export function outlineOf(text: string): Outline {
  const starts: number[] = [];
  for (const match of text.matchAll(MARKUP)) if (match[1] !== undefined) starts.push(match.index);
  return Uint32Array.from(starts, (start, index) => fnv1a(text, start, starts[index + 1] ?? text.length));
}

/**
 * Returns each element that differs from the earlier outline, as the path of elements from the root down to it. It returns
 * undefined if the number of elements has changed, or if more than `most` differ.
 */
export function changedElements(text: string, earlier: Outline, most: number): OpenElement[][] | undefined {
  const outline = outlineOf(text);
  if (outline.length !== earlier.length) return undefined;
  let count = outline.filter((hash, index) => hash !== earlier[index]).length;
  if (count > most) return undefined;

  const changed: OpenElement[][] = [];
  const path: OpenElement[] = [];
  const siblings = [new Siblings()];
  let tag = 0;
  for (const [markup, name] of text.matchAll(MARKUP)) {
    if (count === 0) break;
    if (name !== undefined) {
      path.push((siblings.at(-1) as Siblings).add(name, markup));
      siblings.push(new Siblings());
      if (outline[tag] !== earlier[tag]) {
        changed.push([...path]);
        count--;
      }
      tag++;
    }
    const closes = name === undefined ? markup.startsWith("</") : markup.endsWith("/>");
    if (closes && path.pop()) siblings.pop();
  }
  return changed;
}

class Siblings {
  private counts: Map<string, number> | undefined;
  private total = 0;

  add(name: string, startTag: string): OpenElement {
    this.counts ??= new Map();
    const index = this.counts.get(name) ?? 0;
    this.counts.set(name, index + 1);
    return { name, startTag, index, position: this.total++ };
  }
}
