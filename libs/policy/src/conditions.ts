/**
 * Conditions use three-valued logic. The third value, undefined, is the result of an expression that failed. NOT
 * preserves it, and AND and OR drop it only if the other operands decide the result. A failure therefore never grants
 * access. When the question is about writing, a folder that a filter matches only as a parent is undefined too.
 */
import {
  BINARY_FILE_CLASS,
  FOLDER_CLASS,
  RESOURCE_CLASS,
  TEXT_FILE_CLASS,
  type Class,
  type Revision,
} from "@orrery/model";
import { Expression, ModelObject, type CelValue } from "@orrery/model/cel";
import type { internal } from "@orrery/protocol";
import { pathPattern } from "./patterns.js";
import type { TargetKind } from "./realm-package.js";

export interface Question {
  readonly branch: string;
  readonly path: string;
  readonly type: Class;
  readonly writing: boolean;
  /** The object in question. Without it, every expression fails. */
  readonly object?: { readonly revision: Revision; readonly position: number };
}

export type Predicate = (question: Question) => boolean | undefined;

const VARIABLES = ["self", "path", "branch", "position", "user"];
/** The limit is low because an expression runs once for each object of a load. */
const MAX_EXPRESSION_STEPS = 10_000;
const FAILING: Predicate = () => undefined;
const NODE_KINDS = new Map<Class, TargetKind>([
  [FOLDER_CLASS, "folders"],
  [RESOURCE_CLASS, "modelResources"],
  [TEXT_FILE_CLASS, "textFiles"],
  [BINARY_FILE_CLASS, "binaryFiles"],
]);

export function predicateOf(condition: internal.Condition | undefined, user: string): Predicate {
  try {
    return strictPredicateOf(condition?.test, user);
  } catch {
    return FAILING;
  }
}

/** Compiles a test. Throws if the test's own pattern or expression has a mistake. */
export function strictPredicateOf(test: internal.Condition["test"], user: string): Predicate {
  switch (test?.$case) {
    case undefined:
      return FAILING;
    case "package":
      return ({ type }) => type.package.nsUri === test.value;
    case "class": {
      const { name, subtypes } = test.value;
      const fits = (type: Class): boolean => type.qualifiedName === name || (subtypes && type.superTypes.some(fits));
      return ({ type }) => fits(type);
    }
    case "path":
      return pathPredicate(test.value, user);
    case "expression":
      return expressionPredicate(test.value, user);
    case "not": {
      const operand = predicateOf(test.value, user);
      return (question) => {
        const value = operand(question);
        return value === undefined ? undefined : !value;
      };
    }
    case "all":
    case "any": {
      const operands = test.value.operands.map((operand) => predicateOf(operand, user));
      const deciding = test.$case === "any";
      return (question) => {
        const values = operands.map((operand) => operand(question));
        if (values.includes(deciding)) return deciding;
        return values.includes(undefined) ? undefined : !deciding;
      };
    }
  }
}

function pathPredicate({ pattern, style, parents, excluded }: internal.PathTest, user: string): Predicate {
  const compiled = pathPattern(pattern, style, user);
  return ({ path, type, writing }) => {
    if (excluded.includes(path === "/" ? "root" : (NODE_KINDS.get(type) ?? "modelObjects"))) return false;
    if (compiled.matches(path)) return true;
    if (!parents || type !== FOLDER_CLASS || !compiled.leadsThrough(path)) return false;
    return writing ? undefined : true;
  };
}

/** An expression cannot read other objects, so access to an object changes only when the object or its path changes. */
function expressionPredicate(text: string, user: string): Predicate {
  const expression = new Expression(text, { variables: VARIABLES });
  return ({ branch, path, object }) => {
    if (!object) return undefined;
    const { revision, position } = object;
    const variables = new Map<string, CelValue>([
      ["self", ModelObject.alone(revision.id, revision)],
      ["path", path],
      ["branch", branch],
      ["position", BigInt(position)],
      ["user", user],
    ]);
    const { holds, failure } = expression.test(variables, MAX_EXPRESSION_STEPS);
    return failure ? undefined : holds;
  };
}
