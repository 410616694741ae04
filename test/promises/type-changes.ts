/**
 * Compares two versions of a package's declarations, and lists the changes that can break a program.
 *
 * The compiler's own assignability is of no use here. It treats two copies of a class with private members as
 * unrelated, and it counts a new method as a change wherever the class is a parameter. So this walks both versions side
 * by side, by structure and not by name, and keeps track of which way each value flows.
 */
import ts from "typescript";

/** "out": the package gives the value to a program. "in": a program gives it. "unknown": a type is only named. */
type Flow = "in" | "out" | "unknown";

const REVERSED = { in: "out", out: "in", unknown: "unknown" } as const;
const NULLISH = ts.TypeFlags.Null | ts.TypeFlags.Undefined | ts.TypeFlags.Void;

/** `madeByPackage` names the interfaces that programs pass back but never build. Like classes, they may gain members. */
export function breakingChanges(oldFile: string, newFile: string, madeByPackage: readonly string[] = []): string[] {
  const program = ts.createProgram([oldFile, newFile], {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    lib: ["lib.es2023.d.ts"],
    types: [],
  });
  const comparison = new Comparison(program, new Set(madeByPackage));
  return [...new Set(comparison.modules(oldFile, newFile))];
}

class Comparison {
  private readonly checker: ts.TypeChecker;
  private readonly texts = new Map<ts.Type, string>();
  private readonly results = new Map<ts.Type, Map<ts.Type, Partial<Record<Flow, string[]>>>>();

  constructor(
    private readonly program: ts.Program,
    private readonly madeByPackage: ReadonlySet<string>,
  ) {
    this.checker = program.getTypeChecker();
  }

  modules(oldFile: string, newFile: string): string[] {
    const { checker } = this;
    const newExports = this.exportsOf(newFile);
    return [...this.exportsOf(oldFile)].flatMap(([name, before]) => {
      const after = newExports.get(name);
      if (!after) return [`${name} is no longer exported`];
      const problems = [];
      if (before.flags & ts.SymbolFlags.Value) {
        problems.push(...this.types(checker.getTypeOfSymbol(before), checker.getTypeOfSymbol(after), "out", name));
      }
      if (before.flags & ts.SymbolFlags.Type) {
        const declared = checker.getDeclaredTypeOfSymbol;
        problems.push(...this.types(declared(before), declared(after), "unknown", name));
      }
      return problems;
    });
  }

  private exportsOf(file: string): Map<string, ts.Symbol> {
    const { checker } = this;
    const source = this.program.getSourceFile(file);
    const module = source && checker.getSymbolAtLocation(source);
    if (!module) throw new Error(`${file} is not a module`);
    const resolve = (symbol: ts.Symbol): ts.Symbol =>
      symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    return new Map(checker.getExportsOfModule(module).map((symbol) => [symbol.name, resolve(symbol)]));
  }

  private types(before: ts.Type, after: ts.Type, flow: Flow, place: string): string[] {
    if (before === after) return [];
    if (!this.results.has(before)) this.results.set(before, new Map());
    const byAfter = this.results.get(before)!;
    if (!byAfter.has(after)) byAfter.set(after, {});
    const known = byAfter.get(after)!;
    if (!known[flow]) {
      // A type that refers to itself meets this empty result.
      known[flow] = [];
      known[flow] = this.compare(before, after, flow, place);
    }
    return known[flow];
  }

  private compare(before: ts.Type, after: ts.Type, flow: Flow, place: string): string[] {
    if (flow === "in" && after.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown)) return [];
    if (before.isUnion() || after.isUnion()) return this.unions(before, after, flow, place);
    if (before.isTypeParameter() && after.isTypeParameter()) {
      const unknown = this.checker.getUnknownType();
      return this.types(before.getConstraint() ?? unknown, after.getConstraint() ?? unknown, flow, place);
    }
    if (isStructured(before) && isStructured(after)) return this.objects(before, after, flow, place);
    const widened = flow === "in" && !isStructured(before) && this.checker.isTypeAssignableTo(before, after);
    // Types that are computed from a type parameter have no structure yet, so their text is compared.
    return widened || this.text(before) === this.text(after) ? [] : [this.changed(before, after, place)];
  }

  /** Every alternative must stay. A set of kinds may gain one, but a result may not become null or something else. */
  private unions(before: ts.Type, after: ts.Type, flow: Flow, place: string): string[] {
    const oldMembers = alternativesOf(before);
    const newMembers = alternativesOf(after);
    const added = new Set(newMembers);
    const problems = oldMembers.flatMap((member) => {
      if (flow !== "in" && member.flags & NULLISH && !newMembers.includes(member)) return [];
      const match = this.closest(member, newMembers);
      if (!match) return [this.changed(before, after, place)];
      added.delete(match);
      return this.types(member, match, flow, place);
    });
    const isOpen = oldMembers.filter(isKind).length > 1;
    if (flow === "out" && [...added].some((member) => !(isOpen && isKind(member)))) {
      problems.push(this.changed(before, after, place));
    }
    return problems;
  }

  /** The alternative that stands for an old one: itself, or else the one that shares most members with it. */
  private closest(member: ts.Type, candidates: readonly ts.Type[]): ts.Type | undefined {
    const { checker } = this;
    if (candidates.includes(member)) return member;
    if (!isStructured(member)) {
      const text = this.text(member);
      const same = candidates.find((candidate) => this.text(candidate) === text);
      return same ?? candidates.find((candidate) => checker.isTypeAssignableTo(member, candidate));
    }
    const structured = candidates.filter(isStructured);
    if (structured.length < 2) return structured[0];
    const features = (type: ts.Type): string[] => [
      `${type.symbol?.name} ${type.getCallSignatures().length}`,
      this.text(type),
      ...[...this.membersOf(type)].flatMap(([name, symbol]) => [
        name,
        name + this.text(checker.getTypeOfSymbol(symbol)),
      ]),
    ];
    const wanted = new Set(features(member));
    const score = (type: ts.Type): number => features(type).reduce((sum, x) => sum + (wanted.has(x) ? 1 : -0.01), 0);
    return structured.sort((a, b) => score(b) - score(a))[0];
  }

  private objects(before: ts.Type, after: ts.Type, flow: Flow, outer: string): string[] {
    const { checker } = this;
    const name = this.ownName(before);
    const place = name ?? outer;
    if (isInstantiation(before) && isInstantiation(after) && before.target.symbol?.name === after.target.symbol?.name) {
      const newArguments = checker.getTypeArguments(after);
      const oldArguments = checker.getTypeArguments(before).slice(0, before.target.typeParameters?.length);
      return [
        ...this.types(before.target, after.target, flow, place),
        ...oldArguments.flatMap((argument, index) =>
          this.types(argument, newArguments[index] ?? checker.getNeverType(), flow, outer),
        ),
      ];
    }
    // What the package made keeps its own direction when a program hands it back.
    const isPackages = isClassInstance(before) || this.madeByPackage.has(name ?? "");
    const ownFlow = isPackages ? "out" : flow;
    return [
      ...this.members(before, after, ownFlow, place),
      ...this.overloads(before.getCallSignatures(), after.getCallSignatures(), ownFlow, place),
      ...this.overloads(before.getConstructSignatures(), after.getConstructSignatures(), ownFlow, `new ${place}`),
      ...checker.getIndexInfosOfType(before).flatMap(({ keyType, type }) => {
        const kept = checker.getIndexInfosOfType(after).find((info) => info.keyType === keyType);
        return kept ? this.types(type, kept.type, ownFlow, `${place}[]`) : [`${place} has lost its index signature`];
      }),
    ];
  }

  private members(before: ts.Type, after: ts.Type, flow: Flow, place: string): string[] {
    const { getTypeOfSymbol } = this.checker;
    const oldMembers = this.membersOf(before);
    const newMembers = this.membersOf(after);
    const problems = [...oldMembers].flatMap(([name, member]) => {
      const path = `${place}.${name}`;
      const kept = newMembers.get(name);
      if (!kept) return [`${path} is gone`];
      // Both have it from the standard library. Elements are compared by the index signature.
      if (kept.valueDeclaration && kept.valueDeclaration === member.valueDeclaration) return [];
      if (flow !== "in" && isReadonly(kept) && !isReadonly(member)) return [`${path} has become read-only`];
      if (flow === "in" && isOptional(member) && !isOptional(kept)) return [`${path} has become required`];
      return this.types(getTypeOfSymbol(member), getTypeOfSymbol(kept), flow, path);
    });
    for (const [name, member] of newMembers) {
      const isRequired = flow === "in" ? !isOptional(member) : modifiersOf(member) & ts.ModifierFlags.Abstract;
      if (isRequired && !oldMembers.has(name)) problems.push(`${place}.${name} is new, and programs must supply it`);
    }
    return problems;
  }

  private overloads(before: readonly ts.Signature[], after: readonly ts.Signature[], flow: Flow, place: string) {
    return before.flatMap((signature, index) => {
      const attempts = after.map((candidate) => this.signatures(signature, candidate, flow, place));
      if (attempts.some((problems) => problems.length === 0)) return [];
      return attempts[index] ?? [`${place} has lost the signature ${this.checker.signatureToString(signature)}`];
    });
  }

  private signatures(before: ts.Signature, after: ts.Signature, flow: Flow, place: string): string[] {
    const { getTypeOfSymbol } = this.checker;
    const problems = before.parameters.flatMap((parameter, index) => {
      const path = `${place}(${parameter.name})`;
      const kept = after.parameters[index];
      return kept
        ? this.types(getTypeOfSymbol(parameter), getTypeOfSymbol(kept), REVERSED[flow], path)
        : `${path} is gone`;
    });
    if (flow === "out" && requiredCount(after) > requiredCount(before)) problems.push(`${place} needs more arguments`);
    const result = before.getReturnType();
    if (result.flags & ts.TypeFlags.Void && flow !== "in") return problems;
    return [...problems, ...this.types(result, after.getReturnType(), flow, `${place}()`)];
  }

  /** Those that a program can name. */
  private membersOf(type: ts.Type): Map<string, ts.Symbol> {
    const visible = this.checker
      .getPropertiesOfType(type)
      .filter((member) => !(modifiersOf(member) & ts.ModifierFlags.Private) && !member.name.startsWith("#"));
    // The name of a member whose key is a symbol ends in a number that differs between the versions.
    return new Map(visible.map((member) => [member.name.replace(/@\d+$/, ""), member]));
  }

  private ownName(type: ts.Type): string | undefined {
    const symbol = type.aliasSymbol ?? type.symbol;
    const source = symbol?.declarations?.[0]?.getSourceFile();
    const isNamed = symbol?.flags & ts.SymbolFlags.Type && !symbol.name.startsWith("__");
    return isNamed && source && !this.program.isSourceFileDefaultLibrary(source) ? symbol.name : undefined;
  }

  private text(type: ts.Type): string {
    const flags = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
    const text = this.texts.get(type) ?? this.checker.typeToString(type, undefined, flags);
    this.texts.set(type, text);
    return text;
  }

  private changed(before: ts.Type, after: ts.Type, place: string): string {
    const spell = (type: ts.Type): string => this.checker.typeToString(type, undefined, ts.TypeFormatFlags.InTypeAlias);
    return `${place} has changed from ${spell(before)} to ${spell(after)}`;
  }
}

function alternativesOf(type: ts.Type): readonly ts.Type[] {
  return type.isUnion() ? type.types : [type];
}

function isStructured(type: ts.Type): boolean {
  return type.isIntersection() ? type.types.some(isStructured) : (type.flags & ts.TypeFlags.Object) !== 0;
}

/** Whether it can be one of a set such as the error codes or the kinds of event. */
function isKind(type: ts.Type): boolean {
  return type.isLiteral() || isStructured(type);
}

function isInstantiation(type: ts.Type): type is ts.TypeReference {
  const { target, objectFlags } = type as ts.TypeReference;
  return (objectFlags & ts.ObjectFlags.Reference) !== 0 && target !== type;
}

function isClassInstance(type: ts.Type): boolean {
  return (type.symbol?.flags & ts.SymbolFlags.Class) !== 0;
}

function modifiersOf({ valueDeclaration }: ts.Symbol): ts.ModifierFlags {
  return valueDeclaration ? ts.getCombinedModifierFlags(valueDeclaration) : ts.ModifierFlags.None;
}

function isOptional(member: ts.Symbol): boolean {
  return (member.flags & ts.SymbolFlags.Optional) !== 0;
}

function isReadonly(member: ts.Symbol): boolean {
  const onlyGetter = (member.flags & ts.SymbolFlags.Accessor) === ts.SymbolFlags.GetAccessor;
  return onlyGetter || (modifiersOf(member) & ts.ModifierFlags.Readonly) !== 0;
}

function requiredCount({ parameters }: ts.Signature): number {
  const declarations = parameters.map(
    ({ valueDeclaration }) => valueDeclaration as ts.ParameterDeclaration | undefined,
  );
  return declarations.filter((declaration) => !declaration?.questionToken && !declaration?.dotDotDotToken).length;
}
