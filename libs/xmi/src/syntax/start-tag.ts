/** A start tag with the details of its spelling, which a parser does not report. */
export interface StartTag {
  readonly name: string;
  readonly attributes: readonly TagAttribute[];
  /** The attributes' values by name. */
  readonly values: Record<string, string>;
  /** The tag's closing `>` or `/>`, with the white space before it. */
  readonly end: string;
}

export interface TagAttribute {
  readonly name: string;
  readonly value: string;
  /** The value as it is written in the file. */
  readonly written: string;
  /** The white space before the name. */
  readonly gap: string;
  readonly quote: string;
}

/**
 * Scans the spelling of a tag. The parser has already checked that it is well-formed, and lists `values` in their
 * written order.
 */
export function scanStartTag(
  text: string,
  start: number,
  end: number,
  name: string,
  values: Record<string, string>,
): StartTag {
  const attributes: TagAttribute[] = [];
  let at = start + 1 + name.length;
  for (const attribute in values) {
    const nameStart = text.indexOf(attribute, at);
    let open = nameStart + attribute.length + 1;
    while (text[open] !== '"' && text[open] !== "'") open++;
    const quote = text[open] as string;
    const close = text.indexOf(quote, open + 1);
    const value = values[attribute] as string;
    attributes.push({
      name: attribute,
      value,
      written: text.slice(open + 1, close),
      gap: text.slice(at, nameStart),
      quote,
    });
    at = close + 1;
  }
  return { name, attributes, values, end: text.slice(at, end) };
}
