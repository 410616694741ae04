/** Converts a realm's permissions and filters to conditions, and describes conditions in words. */
import type { internal, Problem } from "@orrery/protocol";
import type { RealmObject } from "./realm-object.js";
import { TARGET_KINDS } from "./realm-package.js";

type Test = internal.Condition["test"];

/** A condition travels as nested messages, which protobuf limits to 100 levels. */
const MAX_DEPTH = 32;
/** Linked filters can make a small realm expand into a huge condition. */
const MAX_FILTERS = 2000;

export function conditionOf(permission: RealmObject, problems: Problem[]): internal.Condition {
  let count = 0;
  const fail = (what: string): Test => {
    if (problems.at(-1)?.object !== permission.id) {
      problems.push({ message: `${permission.revision.class.name} ${permission.id}: ${what}`, object: permission.id });
    }
    return undefined;
  };

  const testOf = (object: RealmObject | undefined, depth: number): Test => {
    if (!object) return fail("a NotFilter or a LinkedFilter names no filter in the realm");
    if (depth > MAX_DEPTH) return fail(`its filters link to themselves, or are nested more than ${MAX_DEPTH} deep`);
    if (++count > MAX_FILTERS) return fail(`it has more than ${MAX_FILTERS} filters`);
    const operands = (feature: string): internal.Conditions => ({
      operands: object.objects(feature).map((operand) => ({ test: testOf(operand, depth + 1) })),
    });
    switch (object.kind) {
      case "PackagePermission":
      case "PackageFilter":
        return { $case: "package", value: object.text("nsUri") };
      case "ClassPermission":
      case "ClassFilter": {
        const subtypes = object.kind === "ClassFilter" && object.flag("subTypes");
        return { $case: "class", value: { name: object.text("className"), subtypes } };
      }
      case "ResourcePermission":
      case "ResourceFilter":
        return { $case: "path", value: pathTestOf(object) };
      case "ObjectPermission":
      case "ExpressionFilter":
        return { $case: "expression", value: object.text("expression") };
      case "FilterPermission":
        return { $case: "all", value: operands("filters") };
      case "AndFilter":
        return { $case: "all", value: operands("operands") };
      case "OrFilter":
        return { $case: "any", value: operands("operands") };
      case "NotFilter":
        return { $case: "not", value: { test: testOf(object.objects("operand")[0], depth + 1) } };
      case "LinkedFilter":
        return testOf(object.objects("filter")[0], depth + 1);
      default:
        return fail(`Orrery does not know what a ${object.revision.class.name} matches`);
    }
  };
  return { test: testOf(permission, 0) };
}

function pathTestOf(object: RealmObject): internal.PathTest {
  return {
    pattern: object.text("path"),
    style: object.text("patternStyle"),
    parents: object.flag("includeParents"),
    excluded: object.kind === "ResourceFilter" ? TARGET_KINDS.filter((kind) => !object.flag(kind)) : [],
  };
}

/** Returns the tests in a condition that have no operands. */
export function leavesOf(condition: internal.Condition | undefined): Test[] {
  const test = condition?.test;
  if (test?.$case === "not") return leavesOf(test.value);
  return test?.$case === "all" || test?.$case === "any" ? test.value.operands.flatMap(leavesOf) : [test];
}

export function describeRule({ condition, branches }: internal.Rule): string {
  return describe(condition, false) + (branches.length > 0 ? ` on ${branches.join(", ")}` : "");
}

function describe(condition: internal.Condition | undefined, nested: boolean): string {
  const test = condition?.test;
  switch (test?.$case) {
    case undefined:
      return "a broken filter";
    case "package":
      return `package ${test.value}`;
    case "class":
      return `class ${test.value.name}${test.value.subtypes ? " with subtypes" : ""}`;
    case "path": {
      const { style, pattern, parents, excluded } = test.value;
      const without = excluded.length > 0 ? ` without ${excluded.join(", ")}` : "";
      return `${style.toLowerCase()} ${pattern}${parents ? " with parents" : ""}${without}`;
    }
    case "expression":
      return `where (${test.value})`;
    case "not":
      return `not ${describe(test.value, true)}`;
    case "all":
    case "any": {
      const { operands } = test.value;
      if (operands.length === 0) return test.$case === "all" ? "everything" : "nothing";
      const text = operands.map((operand) => describe(operand, true)).join(test.$case === "all" ? " and " : " or ");
      return nested && operands.length > 1 ? `(${text})` : text;
    }
  }
}
