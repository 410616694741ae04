/** The only ways in which a metamodel's text enters generated code: as an identifier, a string or a comment. */

const RESERVED = `abstract any arguments as asserts await bigint boolean break case catch class const continue debugger
  declare default delete do else enum eval export extends false finally for function globalThis if implements import in
  infer instanceof interface intrinsic keyof let never new null number object orrery package private protected public
  readonly return static string super switch symbol this throw true try typeof undefined unique unknown var void while
  with yield $Packages CLASSES`.split(/\s+/);

/** Allocates unique identifiers in one scope, each as close to the wanted name as TypeScript allows. */
export class Scope {
  private readonly taken = new Set(RESERVED);

  identifier(wanted: string): string {
    // Compilers differ in which letters they accept beyond the Basic Multilingual Plane.
    const base = wanted.replace(/[^\p{ID_Continue}$]|[\u{10000}-\u{10ffff}]/gu, "_").replace(/^(?![\p{L}_$])/u, "_");
    let name = base;
    for (let count = 2; this.taken.has(name); count++) name = RESERVED.includes(name) ? `${base}_` : `${base}_${count}`;
    this.taken.add(name);
    return name;
  }
}

export function quoted(text: string): string {
  return JSON.stringify(text).replace(/[\u0085\u2028\u2029]/g, (char) => {
    return `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

export function propertyName(name: string): string {
  return /^[a-z_$][\w$]*$/i.test(name) ? name : quoted(name);
}

/** Returns a one-line comment, or no line for empty text. The text cannot end the comment or add a tag or directive. */
export function docComment(text: string): string[] {
  const line = text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line === "" ? [] : [`/** ${line.replaceAll("*/", "*\\/").replaceAll("@", "\\@")} */`];
}
