/**
 * The library has no cost limit, matches with a backtracking engine, and knows no lazy objects. All three are added by
 * wrapping the nodes of its syntax tree, which takes more of them than it declares. That much is written down here, and
 * expression.test.ts fails if an upgrade changes it.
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
  /** Set by the type check. It applies the operator to its evaluated operands; a call's come as one array. */
  handle?: (first: unknown, second: unknown, third: unknown, fourth: unknown) => unknown;
};

/** Every node that the author wrote. Each turn of a comprehension evaluates at least one of them. */
export function nodesOf(root: ASTNode): Node[] {
  const nodes = [root];
  for (const node of nodes) {
    if (node.op === "value") continue;
    const operands: unknown[] = [node.args].flat(2);
    nodes.push(...(operands.filter((operand) => typeof operand === "object") as ASTNode[]));
  }
  return nodes as Node[];
}

/** What the node does when it is left alone. */
export function evaluationOf({ meta: { alternate, macro, evaluate } }: Node): Evaluate {
  if (alternate) return (evaluator, _, scope) => evaluator.run(alternate, scope);
  return macro ? (evaluator, _, scope) => macro.evaluate(evaluator, macro, scope) : evaluate;
}
