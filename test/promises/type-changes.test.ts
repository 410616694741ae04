import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { breakingChanges } from "./type-changes.js";

type Case = [name: string, before: string, after: string];

/** Compares all cases in one run of the compiler. Each has its own names: `$` stands for the case's name. */
function broken(cases: Case[]): string[] {
  const folder = temporaryFolder();
  const [before, after] = [1, 2].map((side) => {
    const file = join(folder, `${side}.d.ts`);
    writeFileSync(file, `${cases.map((sides) => sides[side].replaceAll("$", sides[0])).join("\n")}\nexport {};`);
    return file;
  });
  const problems = breakingChanges(before, after, ["handedBackX"]).join("\n");
  return cases.map(([name]) => name).filter((name) => problems.includes(name));
}

const taking = (type: string): string => `export function $(value: ${type}): void;`;
const giving = (type: string): string => `export function $(): Promise<${type}>;`;
const having = (members: string): string => `export class $ { private own; next(other: $): $; ${members} }`;

test("additions and renamed internals are no break", () => {
  const cases: Case[] = [
    ["newExport", "", taking("string")],
    ["newMethod", having(""), having("more(): void; private other;")],
    ["newOption", taking("{ a?: string }"), taking("{ a?: string; b?: number }")],
    ["newField", giving("{ a: string }[]"), giving("{ a: string; b: number }[]")],
    ["newParameter", having("m(a: string): void"), having("m(a: string, b?: number): number")],
    ["newOverload", having("m(a: string): void"), having("m(a: Date): void; m(a: string): void")],
    ["newCode", giving('"a" | "b"'), giving('"a" | "b" | "c"')],
    ["newKind", giving("{ k: 1 } | { k: 2 }"), giving("{ k: 3 } | { k: 2; more: string } | { k: 1 }")],
    ["widerInput", taking('"a" | Date'), taking("string | Date | null")],
    ["surerResult", giving("{ a?: string }"), giving("{ a: string }")],
    ["richerCallback", taking("(a: { x: 1 }) => void"), taking("(a: { x: 1; y: 2 }, b: string) => void")],
    ["renamed", `interface $X { a: 1 } ${giving("$X")}`, `interface $Y { a: 1 } ${giving("$Y")}`],
    ["handedBack", `interface $X { a: 1 } ${taking("$X")}`, `interface $X { a: 1; b: 2 } ${taking("$X")}`],
  ];
  expect(broken(cases)).toEqual([]);
});

test("every removal and incompatible change is one", () => {
  const cases: Case[] = [
    ["lostExport", taking("string"), ""],
    ["lostType", "export type $ = string;", ""],
    ["lostValue", "export class $ { a: 1 }", "export interface $ { a: 1 }"],
    ["lostMethod", having("m(): void"), having("")],
    ["lostStatic", having("static m(): void"), having("")],
    ["madePrivate", having("m(): void"), having("private m;")],
    ["lostSetter", having("a: string"), having("get a(): string")],
    ["lostOption", taking("{ a?: string; b?: number }"), taking("{ a?: string }")],
    ["lostField", giving("{ a: { b: 1; c: 2 } }[]"), giving("{ a: { b: 1 } }[]")],
    ["lostParameter", having("m(a?: string): void"), having("m(): void")],
    ["lostOverload", having("m(a: Date): void; m(a: string): void"), having("m(a: Date): void")],
    ["lostCode", 'export type $ = "a" | "b" | "c";', 'export type $ = "a" | "b";'],
    ["lostKind", giving("{ k: 1 } | { k: 2 } | { k: 3 }"), giving("{ k: 1 } | { k: 2 }")],
    ["requiredOption", taking("{ a?: string }"), taking("{ a: string }")],
    ["requiredMember", taking("{ a: string }"), taking("{ a: string; b: number }")],
    ["requiredParameter", having("m(a: string): void"), having("m(a: string, b: number): void")],
    ["abstractMember", "export abstract class $ {}", "export abstract class $ { abstract m(): void }"],
    ["narrowerInput", taking("string"), taking('"a" | "b"')],
    ["narrowerBound", "export function $<T>(a: T): T;", "export function $<T extends string>(a: T): T;"],
    ["nullResult", giving("string"), giving("string | null")],
    ["optionalField", giving("{ a: string }"), giving("{ a?: string }")],
    ["otherType", giving("Map<string, number>"), giving("Map<string, bigint>")],
    ["nowAsync", having("m(): string"), having("m(): Promise<string>")],
    ["poorerCallback", taking("(a: { x: 1; y: 2 }) => void"), taking("(a: { x: 1 }) => void")],
  ];
  expect(broken(cases)).toEqual(cases.map(([name]) => name));
});
