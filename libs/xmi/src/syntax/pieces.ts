/** The longest indentation. Without a limit, a file would grow with the square of its depth. */
export const MAX_INDENT = 200;

export function deeper(indent: string): string {
  return indent.length < MAX_INDENT ? `${indent}  ` : indent;
}

/** Returns the texts of a tree in order, without recursion. `expand` turns an object into texts and further objects. */
export function flatten<T extends object>(
  pieces: readonly (string | T)[],
  expand: (object: T) => (string | T)[],
): string[] {
  const texts: string[] = [];
  const stack = pieces.toReversed();
  for (let piece = stack.pop(); piece !== undefined; piece = stack.pop()) {
    if (typeof piece === "string") texts.push(piece);
    else for (const inner of expand(piece).reverse()) stack.push(inner);
  }
  return texts;
}
