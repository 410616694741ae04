/**
 * The CEL library has no cost limit, matches with a backtracking engine, and cannot load objects lazily. Orrery fixes
 * all three by wrapping the nodes of the library's syntax tree, which needs members that the library does not declare.
 * This file declares them, and expression.test.ts fails if an upgrade changes them.
 */
import type { ASTNode } from "@marcbachmann/cel-js";

export interface Evaluator {
  run(node: ASTNode, scope: unknown): unknown;
}

interface Checker {
  check(node: ASTNode, scope: unknown): unknown;
  getType(name: string): unknown;
}

export interface Macro {
  typeCheck(checker: Checker, macro: Macro, scope: unknown): unknown;
  evaluate(evaluator: Evaluator, macro: Macro, scope: unknown): unknown;
}

type Evaluate = (evaluator: Evaluator, node: ASTNode, scope: unknown) => unknown;

export type Node = ASTNode & {
  readonly meta: { readonly alternate?: ASTNode; macro?: Macro; readonly evaluate: Evaluate };
  evaluate: Evaluate;
  /**
   * Applies the operator to its evaluated operands. A call's operands come as one array. The type check sets this
   * member.
   */
  handle?: (first: unknown, second: unknown, third: unknown, fourth: unknown) => unknown;
};

/**
 * Returns every node that the expression's author wrote. Each iteration of a comprehension evaluates at least one of
 * them.
 */
export function nodesOf(root: ASTNode): Node[] {
  const nodes = [root];
  for (const node of nodes) {
    if (node.op === "value") continue;
    const operands: unknown[] = [node.args].flat(2);
    nodes.push(...(operands.filter((operand) => typeof operand === "object") as ASTNode[]));
  }
  return nodes as Node[];
}

/** Returns the library's own function for evaluating the node. */
export function evaluationOf({ meta: { alternate, macro, evaluate } }: Node): Evaluate {
  if (alternate) return (evaluator, _, scope) => evaluator.run(alternate, scope);
  return macro ? (evaluator, _, scope) => macro.evaluate(evaluator, macro, scope) : evaluate;
}
