import { Environment, type ASTNode, type ParseResult } from "@marcbachmann/cel-js";
import { OrreryError } from "@orrery/protocol";
import type { Metamodel } from "../metamodel/metamodel.js";
import type { Class } from "../core/types.js";
import { Interruption, type FailureKind } from "./interruption.js";
import { Meter } from "./meter.js";
import { ModelObject, type CelValue } from "./model-object.js";
import { Patterns } from "./patterns.js";
import { evaluationOf, nodesOf, type Macro, type Node } from "./syntax-tree.js";

const MAX_LENGTH = 8192;
const MAX_COST = 1_000_000;
/** The approximate cost, in steps, of raising one of the CEL library's errors. */
const ERROR_STEPS = 100;

export interface ExpressionOptions {
  /** The variable names that the expression may use, including `self`. */
  readonly variables: readonly string[];
  /** If this is given, a feature or class name that no package has is reported as a mistake, not treated as absent. */
  readonly metamodel?: Metamodel;
  /** The classes that `self` can have. If they are given, `self.x` is a mistake when none of them has a feature `x`. */
  readonly selfClasses?: readonly Class[];
}

export interface Failure {
  readonly kind: FailureKind;
  /** The message includes the line and column. It may quote values that the expression read. */
  readonly message: string;
}

export interface Verdict {
  /** Whether the condition is true. It is false if the evaluation failed. */
  readonly holds: boolean;
  readonly failure?: Failure;
  /** The number of steps that the evaluation took. */
  readonly cost: number;
}

const BASE = new Environment({ homogeneousAggregateLiterals: false, limits: { maxAstNodes: 2000, maxDepth: 100 } })
  .registerType("Object", ModelObject)
  .registerOperator("Object == Object", (a: ModelObject, b: ModelObject) => a.id === b.id && a.external === b.external)
  .registerFunction("Object.id(): string", (object: ModelObject) => object.id)
  .registerFunction("Object.className(): string", (object: ModelObject) => object.state.class.name)
  .registerFunction("Object.isA(string): bool", (object: ModelObject, name: string) => object.isA(name))
  .registerFunction("Object.label(): string", (object: ModelObject) => object.label())
  .registerFunction("Object.path(): string", (object: ModelObject) => object.path())
  .registerFunction("Object.container(): dyn", (object: ModelObject) => object.container());

/** A condition in CEL. It is parsed and checked once, and can then be tested many times. */
export class Expression {
  private readonly program: ParseResult;
  private readonly meter = new Meter();
  private readonly patterns = new Patterns();
  private featureNames: ReadonlySet<string> | undefined;
  /**
   * Whether the current evaluation needed an object that was not fetched. It may then fail with another error, which
   * would not have occurred with that object.
   */
  private missed = false;

  /** Throws INVALID_ARGUMENT if the text has a mistake. The error's one problem gives the line and column. */
  constructor(
    readonly text: string,
    private readonly options: ExpressionOptions,
  ) {
    const environment = environmentWith(options.variables);
    try {
      if (text.length > MAX_LENGTH) throw mistakeAt(MAX_LENGTH, `It is longer than ${MAX_LENGTH} characters`);
      this.program = environment.parse(text);
      const nodes = nodesOf(this.program.ast);
      for (const node of nodes) if (node.op === "call" && node.args[0] === "has") replaceHas(node, node.args[1]);
      const { error, type = "" } = this.program.check();
      if (error) throw error;
      if (type !== "bool" && type !== "dyn") throw mistakeAt(0, `It must be true or false, but has the type ${type}`);
      this.checkNames(nodes);
      for (const node of nodes) this.instrument(node);
    } catch (error) {
      const { summary, line, column } = this.locate(error);
      const message = `The expression has a mistake at line ${line}, column ${column}: ${summary}.`;
      throw new OrreryError("INVALID_ARGUMENT", message, { problems: [{ message: summary, line, column }] });
    }
  }

  /** Evaluates the condition. It never throws, and stops after at most `maxCost` steps. */
  test(variables: ReadonlyMap<string, CelValue>, maxCost = MAX_COST): Verdict {
    const { meter } = this;
    meter.start(maxCost);
    let failure: Failure;
    try {
      const holds: unknown = this.program(variables);
      if (holds === null) throw new Interruption("absent", "The result is null");
      if (typeof holds !== "boolean") throw new Interruption("error", "The result is neither true nor false");
      if (!meter.exhausted) return { holds, cost: meter.spent };
      failure = tooCostly(maxCost);
    } catch (error) {
      const { summary, line, column } = this.locate(error);
      const thrownKind = error instanceof Interruption ? error.kind : "error";
      const kind = this.missed ? "unfetched" : thrownKind;
      failure = meter.exhausted ? tooCostly(maxCost) : { kind, message: `${summary} (line ${line}, column ${column})` };
    } finally {
      this.missed = false;
    }
    return { holds: false, failure, cost: meter.spent };
  }

  private checkNames(nodes: readonly Node[]): void {
    const { metamodel, selfClasses } = this.options;
    const shadowed = nodes.some((node) => node.op === "rcall" && isMacro(node) && isSelf(node.args[2][0]));
    for (const node of nodes) {
      if (node.op === "." && isSelf(node.args[0]) && !shadowed && selfClasses?.length) {
        const name = node.args[1];
        if (selfClasses.some((type) => type.feature(name))) continue;
        const known = [...new Set(selfClasses.flatMap((type) => type.features.map((feature) => feature.name)))];
        const listed = known.length > 0 && known.length <= 40 ? `. It has: ${known.join(", ")}` : "";
        throw mistakeAt(node.pos, `self has no feature "${name}"${listed}`);
      }
      const argument = node.op === "rcall" ? node.args[2][0] : undefined;
      if (node.op !== "rcall" || argument?.op !== "value" || typeof argument.args !== "string") continue;
      try {
        if (node.args[0] === "matches") this.patterns.compile(argument.args);
        if (node.args[0] === "isA") metamodel?.requireClass(argument.args);
      } catch (error) {
        throw mistakeAt(argument.pos, (error as Error).message.replace(/\.$/, ""));
      }
    }
  }

  private instrument(node: Node): void {
    const { meter } = this;
    const evaluate = evaluationOf(node);
    node.evaluate = (evaluator, self, scope) => {
      meter.charge(0);
      try {
        const value = evaluate(evaluator, self, scope);
        meter.chargeFor(value);
        return value;
      } catch (error) {
        meter.charge(error instanceof Interruption ? 1 : ERROR_STEPS);
        if (!(error instanceof Interruption)) throw error;
        this.missed ||= error.kind === "unfetched";
        error.offset ??= node.pos;
        throw error;
      }
    };

    const { handle } = node;
    if (!handle) return;
    const called = node.op === "call" || node.op === "rcall" ? node.args[0] : undefined;
    const selects = node.op === "." || node.op === "[]";
    node.handle = (first, second, third, fourth) => {
      if (selects && first instanceof ModelObject) return this.select(first, second);
      if (called !== undefined) {
        const [text, pattern] = first as unknown[];
        if (called === "matches" && typeof text === "string" && typeof pattern === "string") {
          return this.patterns.matches(text, pattern, meter);
        }
        meter.surcharge(called, first as unknown[]);
      }
      try {
        return handle(first, second, third, fourth);
      } catch (error) {
        if (!(called === undefined ? [first, second] : (first as unknown[])).includes(null)) throw error;
        meter.charge(ERROR_STEPS);
        throw new Interruption("absent", "A value is null");
      }
    };
  }

  private select(object: ModelObject, name: unknown): CelValue {
    if (typeof name !== "string") throw new Interruption("error", "A feature's name must be a string");
    const type = object.state.class;
    const feature = type.feature(name);
    if (feature) return object.get(feature);
    const { metamodel } = this.options;
    this.featureNames ??= metamodel && featureNamesOf(metamodel);
    const misspelt = this.featureNames?.has(name) === false;
    throw new Interruption(misspelt ? "error" : "absent", `${type.name} has no feature "${name}"`);
  }

  private locate(error: unknown): { summary: string; line: number; column: number } {
    const { message, summary = message, offset, range } = error as Located;
    const lines = this.text.slice(0, offset ?? range?.start ?? 0).split("\n");
    return { summary, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
  }
}

/** An `Interruption` or one of the CEL library's errors, with the fields that give its position. */
interface Located extends Error {
  readonly summary?: string;
  readonly offset?: number;
  readonly range?: { readonly start: number };
}

function environmentWith(variables: readonly string[]): Environment {
  const environment = BASE.clone();
  for (const name of variables) {
    try {
      if (!/^(?!(true|false|null|in)$)[A-Za-z_]\w*$/.test(name)) throw new Error("It is no identifier");
      environment.registerVariable(name, "dyn");
    } catch (cause) {
      const message = `"${name}" cannot name a parameter. Use letters, digits and _, and a name that is not taken.`;
      throw new OrreryError("INVALID_ARGUMENT", message, { cause });
    }
  }
  return environment;
}

/**
 * Replaces the library's `has`, which cannot tell an unset feature from its default and accepts only chains of names.
 */
function replaceHas(node: Node, [selection]: ASTNode[]): void {
  if (!node.meta.macro || selection?.op !== ".") return;
  const [operand, name] = selection.args;
  const macro: Macro = {
    typeCheck(checker, _, scope) {
      checker.check(operand, scope);
      return checker.getType("bool");
    },
    evaluate(evaluator, _, scope) {
      const value = evaluator.run(operand, scope);
      if (value instanceof ModelObject || value instanceof Map) return value.has(name);
      return typeof value === "object" && value?.constructor === Object && Object.hasOwn(value, name);
    },
  };
  node.meta.macro = macro;
}

function featureNamesOf(metamodel: Metamodel): Set<string> {
  const classes = metamodel.packages.flatMap((descriptor) => descriptor.classes);
  return new Set(["name", "contents", ...classes.flatMap(({ features }) => features.map(({ name }) => name))]);
}

function isSelf(node: ASTNode | undefined): boolean {
  return node?.op === "id" && node.args === "self";
}

function isMacro({ meta }: Node): boolean {
  return meta.alternate !== undefined || meta.macro !== undefined;
}

function mistakeAt(offset: number, summary: string): Interruption {
  return Object.assign(new Interruption("error", summary), { offset });
}

function tooCostly(maxCost: number): Failure {
  return { kind: "limit", message: `It takes more than ${maxCost} steps` };
}
