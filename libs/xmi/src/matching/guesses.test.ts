import { Metamodel, preparePackages } from "@orrery/model";
import { pb } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseFile, ProvisionalMetamodel } from "../index.js";
import { Resolver } from "../link/resolver.js";
import { matchObjects } from "./match-objects.js";

const features = [
  { name: "name", type: "EString" },
  { name: "text", type: "EString" },
  { name: "parts", type: "Section", upperBound: -1, containment: true },
];
const descriptor = pb.Package.fromPartial({ nsUri: "urn:s", name: "s", classes: [{ name: "Section", features }] });
const metamodel = Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [descriptor]));

/** Its name is its number, which follows from its place. */
interface Section {
  text: string;
  parts: Section[];
}
type Numbering = "by list" | "by path" | "none";

function flat(section: Section): Section[] {
  return [section, ...section.parts.flatMap(flat)];
}

/** The objects' ids are the sections' places in `flat`. */
function documentsOf(root: Section, numbering: Numbering) {
  const element = ({ text, parts }: Section, tag: string, number: string): string => {
    const name = numbering === "none" ? "" : `name="s${number}"`;
    const inner = parts.map((part, index) =>
      element(part, "parts", `${numbering === "by path" ? number : ""}.${index}`),
    );
    return `<${tag} xmlns:s="urn:s" ${name} text="${text}">${inner.join("")}</${tag}>`;
  };
  let next = 0;
  const file = { name: "file", path: "/s", text: element(root, "s:Section", ""), resource: "r" };
  return new Resolver([parseFile(file, new ProvisionalMetamodel(metamodel), () => String(next++))], [], new Map())
    .documents;
}

const edit = fc.record({
  kind: fc.constantFrom("insert", "insert", "remove", "move"),
  a: fc.nat(99),
  b: fc.nat(99),
  at: fc.nat(4),
});
type Edit = typeof edit extends fc.Arbitrary<infer T> ? T : never;

let serial = 0;
function apply(root: Section, { kind, a, b, at }: Edit) {
  const all = flat(root);
  const subject = all[a % all.length]!;
  const other = all[b % all.length]!;
  const parent = all.find(({ parts }) => parts.includes(subject));
  if (kind === "insert") subject.parts.splice(at, 0, { text: `t${serial++}`, parts: [] });
  else if (parent && (kind === "remove" || !flat(subject).includes(other))) {
    parent.parts.splice(parent.parts.indexOf(subject), 1);
    if (kind === "move") other.parts.splice(at, 0, subject);
  }
}

test.for<Numbering>(["by list", "by path", "none"])(
  "LINK-2 a section that stays is never taken for another without a doubt, with numbering %s",
  (numbering) => {
    const history = fc.array(edit, { minLength: 10, maxLength: 40, size: "max" });
    const property = fc.property(history, fc.array(edit, { maxLength: 4 }), (past, edits) => {
      const root: Section = { text: "root", parts: [] };
      for (const each of past) apply(root, each);
      const before = flat(root);
      const stored = documentsOf(root, numbering);
      for (const each of edits) apply(root, each);
      const after = flat(root);
      const { ids, guessed } = matchObjects(stored, documentsOf(root, numbering));
      for (const [now, old] of ids) {
        const was = before[Number(old)]!;
        const is = after[Number(now)]!;
        // One that is deleted while another is inserted in its place looks just like one that is edited.
        const couldBeEdited = !after.includes(was) && !before.includes(is);
        if (was !== is && !couldBeEdited) expect(guessed).toContain(old);
      }
      if (edits.length === 0) expect(guessed).toEqual([]);
    });
    fc.assert(property, { seed: 1402, numRuns: 200 });
  },
);
