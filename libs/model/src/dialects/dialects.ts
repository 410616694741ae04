/** A dialect describes what a tool's generated code knows about a package, but its `.ecore` file does not say. */
import { isDeepStrictEqual } from "node:util";
import { OrreryError, pb } from "@orrery/protocol";
import { BUILT_IN_DIALECTS } from "./built-in-dialects.js";

/** The limit on the size of a registration's dialects, in bytes. They all travel in the first part of its event. */
const MAX_SIZE = 64 * 1024;

/** An immutable collection of the stored dialects, by namespace URI. */
export class Dialects {
  static readonly NONE = new Dialects(new Map());

  private constructor(private readonly stored: ReadonlyMap<string, pb.Dialect>) {}

  /** The stored dialects, and the built-in ones of packages that have no stored dialect. */
  get all(): pb.Dialect[] {
    return [...BUILT_IN_DIALECTS.filter(({ nsUri }) => !this.stored.has(nsUri)), ...this.stored.values()];
  }

  of(nsUri: string): pb.Dialect | undefined {
    return this.stored.get(nsUri) ?? BUILT_IN_DIALECTS.find((dialect) => dialect.nsUri === nsUri);
  }

  /**
   * Returns the URIs of the packages that have this alias. The package that most recently got the alias comes first.
   */
  aliasedBy(alias: string): string[] {
    return this.all.flatMap(({ nsUri, aliases }) => (aliases.includes(alias) ? nsUri : [])).reverse();
  }

  /** Returns a collection in which each given dialect replaces the one that its package had. */
  with(dialects: readonly pb.Dialect[]): Dialects {
    const stored = new Map(this.stored);
    for (const dialect of dialects) {
      stored.delete(dialect.nsUri);
      stored.set(dialect.nsUri, dialect);
    }
    return new Dialects(stored);
  }

  /**
   * Returns the dialects that a registration must store: those that the additions change, and the built-in ones of its
   * new packages. Storing the built-in ones makes later releases read and write these packages' files as this release
   * does.
   */
  prepare(additions: readonly pb.Dialect[], newPackages: readonly string[] = []): pb.Dialect[] {
    const changed = new Map<string, pb.Dialect>();
    for (const nsUri of newPackages) {
      const builtIn = this.stored.has(nsUri) ? undefined : this.of(nsUri);
      if (builtIn) changed.set(nsUri, builtIn);
    }
    for (const addition of additions) {
      check(addition);
      const before = changed.get(addition.nsUri) ?? this.of(addition.nsUri) ?? blank(addition.nsUri);
      const after = combine(before, addition);
      if (!isDeepStrictEqual(pb.Dialect.fromPartial(before), after)) changed.set(after.nsUri, after);
    }
    const dialects = [...changed.values()];
    if (dialects.reduce((sum, dialect) => sum + pb.Dialect.encode(dialect).finish().length, 0) <= MAX_SIZE) {
      return dialects;
    }
    const message = `The dialects of one registration can have ${MAX_SIZE} bytes. Add fewer at a time.`;
    throw new OrreryError("LIMIT_EXCEEDED", message);
  }
}

function blank(nsUri: string): pb.Dialect {
  return pb.Dialect.fromPartial({ nsUri });
}

/** Merges an addition into a dialect. A later entry replaces an earlier one for the same element. */
function combine(before: pb.Dialect, addition: pb.Dialect): pb.Dialect {
  const entries = new Map([...before.entries, ...addition.entries].map((entry) => [entry.element, entry]));
  return pb.Dialect.fromPartial({
    nsUri: before.nsUri,
    aliases: [...new Set([...before.aliases, ...addition.aliases])],
    entries: [...entries.values()],
    foreignNamespaces: [...new Set([...before.foreignNamespaces, ...addition.foreignNamespaces])],
  });
}

function check({ nsUri, aliases, entries, foreignNamespaces }: pb.Dialect): void {
  if ([nsUri, ...aliases, ...foreignNamespaces].includes("")) {
    throw new OrreryError("INVALID_ARGUMENT", "A dialect has an empty namespace URI. Give the package's own.");
  }
  for (const { element, xmlName } of entries) {
    if (xmlName === "" || isXmlName(xmlName)) continue;
    const message = `The dialect of ${nsUri} calls ${element} ${JSON.stringify(xmlName)}, which is no XML name. Give one without a prefix.`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }
}

const NAME_START =
  "A-Za-z_\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u200c-\\u200d\\u2070-\\u218f" +
  "\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufffd\\u{10000}-\\u{effff}";
const XML_NAME = new RegExp(`^[${NAME_START}][\\u0300-\\u036f${NAME_START}\\d.\\u00b7\\u203f\\u2040-]*$`, "u");

/** Whether the name is valid in XML as an element name, an attribute name or a prefix. */
export function isXmlName(name: string): boolean {
  return XML_NAME.test(name);
}
