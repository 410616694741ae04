/** Beyond it, indentation would make a file grow with the square of its depth. */
export const MAX_INDENT = 200;

export function deeper(indent: string): string {
  return indent.length < MAX_INDENT ? `${indent}  ` : indent;
}

/** The texts of a tree, in order, where `expand` turns an object into texts and further objects. It does not recurse. */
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
