/** Random realms, built as model objects, against a reading of the rules that caches and compiles nothing. */
import {
  applyChange,
  BINARY_FILE_CLASS,
  changedLinks,
  FOLDER_CLASS,
  Metamodel,
  otherEnd,
  preparePackages,
  RESOURCE_CLASS,
  TEXT_FILE_CLASS,
  type Class,
  type Revision,
} from "@orrery/model";
import { internal, pb } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compilePolicy, Policy, readRealm, REALM_PACKAGE, RealmEdit, type Realm, type User } from "./index.js";
import { pathPattern } from "./patterns.js";
import { TARGET_KINDS } from "./realm-package.js";

const size = { name: "size", type: "EInt" };
const packages = [
  {
    nsUri: "urn:a",
    name: "a",
    classes: [
      { name: "Base", features: [size] },
      { name: "Sub", superTypes: ["Base"] },
    ],
  },
  {
    nsUri: "urn:a/inner",
    name: "inner",
    parent: "urn:a",
    classes: [{ name: "Deep", superTypes: ["urn:a#Sub"] }, { name: "Bare" }],
  },
].map((descriptor) => pb.Package.fromPartial(descriptor));
const metamodel = Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [REALM_PACKAGE, ...packages]));

const SUPERTYPES: Record<string, string[]> = {
  "urn:a#Base": [],
  "urn:a#Sub": ["urn:a#Base"],
  "urn:a/inner#Deep": ["urn:a#Sub", "urn:a#Base"],
  "urn:a/inner#Bare": [],
};
const NODES = {
  folders: FOLDER_CLASS,
  modelResources: RESOURCE_CLASS,
  textFiles: TEXT_FILE_CLASS,
  binaryFiles: BINARY_FILE_CLASS,
};
const LEVELS = ["NONE", "READ", "WRITE"] as const;
type Level = (typeof LEVELS)[number];

interface Target {
  kind: (typeof TARGET_KINDS)[number];
  className: string;
  names: string[];
  size: number;
  branch: string;
}

/** With what each means. Undefined: it fails. */
const EXPRESSIONS: Record<string, (target: Target, user: string) => boolean | undefined> = {
  "self.size > 1": ({ className, size }) =>
    className in SUPERTYPES && !className.endsWith("Bare") ? size > 1 : undefined,
  "path.endsWith('/' + user)": ({ names }, user) => names.at(-1) === user,
  "branch == 'MAIN'": ({ branch }) => branch === "MAIN",
  "1 / 0 == 1": () => undefined,
};

type Filter =
  | { is: "Package"; nsUri: string }
  | { is: "Class"; className: string; subTypes: boolean }
  | { is: "Resource"; segments: string[]; patternStyle: string; includeParents: boolean; excluded: string[] }
  | { is: "Expression"; expression: string }
  | { is: "And" | "Or"; operands: Filter[] }
  | { is: "Not" | "Linked"; operand: Filter };

const name = fc.constantFrom("home", "bob", "bobby", "b*");
const level = fc.constantFrom(...LEVELS);
const leaf = fc.oneof<fc.Arbitrary<Filter>[]>(
  fc.record({ is: fc.constant("Package"), nsUri: fc.constantFrom("urn:a", "urn:a/inner", "urn:orrery:resource") }),
  fc.record({
    is: fc.constant("Class"),
    className: fc.constantFrom(...Object.keys(SUPERTYPES)),
    subTypes: fc.boolean(),
  }),
  fc.record({
    is: fc.constant("Resource"),
    segments: fc.array(fc.constantFrom("home", "bob", "${user}", "b*", "bo?", "**"), { maxLength: 3 }),
    patternStyle: fc.constantFrom("EXACT", "TREE", "ANT"),
    includeParents: fc.boolean(),
    excluded: fc.subarray([...TARGET_KINDS], { maxLength: 2 }),
  }),
  fc.record({ is: fc.constant("Expression"), expression: fc.constantFrom(...Object.keys(EXPRESSIONS)) }),
);
const filter = fc.letrec<{ filter: Filter }>((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    leaf,
    leaf,
    fc.record({ is: fc.constantFrom("And", "Or"), operands: fc.array(tie("filter"), { maxLength: 3 }) }),
    fc.record({ is: fc.constantFrom("Not", "Linked"), operand: tie("filter") }),
  ),
})).filter;
const permission = fc.record({
  access: level,
  branches: fc.subarray(["MAIN", "MAIN/*", "MAIN/${user}/**"], { maxLength: 2 }),
  /** One filter stands for the permission of its kind. */
  what: fc.oneof(leaf, fc.array(filter, { minLength: 1, maxLength: 2 })),
});
const some = fc.subarray([0, 1, 2, 3], { maxLength: 2 });
const four = <T>(item: fc.Arbitrary<T>): fc.Arbitrary<T[]> => fc.array(item, { minLength: 4, maxLength: 4 });
const rarely = fc.constantFrom<Level>("NONE", "NONE", "NONE", "NONE", "READ", "WRITE");
const realms = fc.record({
  defaultAccess: rarely,
  homeFolders: fc.boolean(),
  roles: four(fc.array(permission, { maxLength: 2 })),
  groups: four(fc.record({ roles: fc.subarray([0, 1, 2, 3], { maxLength: 1 }), inherits: some })),
  user: fc.record({ name, roles: some, groups: some, defaultAccess: fc.option(rarely, { nil: undefined, freq: 2 }) }),
});
type Plan = typeof realms extends fc.Arbitrary<infer T> ? T : never;

const targets = fc
  .record({
    kind: fc.constantFrom(...TARGET_KINDS, "modelObjects", "folders"),
    className: fc.constantFrom(...Object.keys(SUPERTYPES)),
    names: fc.array(name, { minLength: 1, maxLength: 3 }),
    size: fc.nat(3),
    branch: fc.constantFrom("MAIN", "MAIN/bob", "MAIN/bob/x", "MAIN/bobby/x"),
  })
  .map((target): Target => {
    if (target.kind === "modelObjects") return target;
    const { qualifiedName: className } = target.kind === "root" ? FOLDER_CLASS : NODES[target.kind];
    return { ...target, className, names: target.kind === "root" ? [] : target.names };
  });

function antMatches([first, ...rest]: string[], names: string[], user: string): boolean {
  if (first === undefined) return names.length === 0;
  if (first === "**") return [...names.keys(), names.length].some((skip) => antMatches(rest, names.slice(skip), user));
  const pattern = new RegExp(`^${first.replace("*", ".*").replace("?", ".")}$`);
  const [own, ...others] = names;
  return (
    own !== undefined && (first === "${user}" ? own === user : pattern.test(own)) && antMatches(rest, others, user)
  );
}

/** Every value that the filter could have: one, or both where something failed or is matched for reading only. */
function outcomes(filter: Filter, target: Target, user: string, wanted: Level): boolean[] {
  switch (filter.is) {
    case "Package":
      return [target.className.split("#")[0] === filter.nsUri];
    case "Class":
      return [
        [target.className, ...((filter.subTypes && SUPERTYPES[target.className]) || [])].includes(filter.className),
      ];
    case "Expression": {
      const value = EXPRESSIONS[filter.expression]?.(target, user);
      return value === undefined ? [true, false] : [value];
    }
    case "Linked":
      return outcomes(filter.operand, target, user, wanted);
    case "Not":
      return outcomes(filter.operand, target, user, wanted).map((value) => !value);
    case "And":
    case "Or": {
      const and = filter.is === "And";
      return filter.operands.reduce(
        (sofar, next) => outcomes(next, target, user, wanted).flatMap((b) => sofar.map((a) => (and ? a && b : a || b))),
        [and],
      );
    }
    case "Resource": {
      const { segments, patternStyle } = filter;
      const matches = (pattern: string[], names: string[]): boolean =>
        patternStyle === "ANT"
          ? antMatches(pattern, names, user)
          : pattern.map((x) => (x === "${user}" ? user : x)).join("/") === names.join("/");
      if (filter.excluded.includes(target.kind)) return [false];
      if (matches(segments, patternStyle === "TREE" ? target.names.slice(0, segments.length) : target.names))
        return [true];
      const starts = segments.map((x, i) => segments.slice(0, x === "**" && patternStyle === "ANT" ? i + 1 : i));
      const isParent =
        ["root", "folders"].includes(target.kind) && starts.some((start) => matches(start, target.names));
      if (filter.includeParents && isParent) return wanted === "READ" ? [true] : [true, false];
      return [false];
    }
  }
}

function slowAccess({ user, groups, roles, ...realm }: Plan, target: Target): Level {
  let reached = user.groups;
  for (let round = 0; round < groups.length; round++)
    reached = [...new Set(reached.flatMap((x) => [x, ...(groups[x]?.inherits ?? [])]))];
  const held = [...user.roles, ...reached.flatMap((x) => groups[x]?.roles ?? [])].flatMap((x) => roles[x] ?? []);
  const found = [user.defaultAccess ?? realm.defaultAccess];
  if (realm.homeFolders && target.names[0] === "home" && target.names[1] === user.name) found.push("WRITE");
  if (realm.homeFolders && (target.kind === "root" || (target.kind === "folders" && target.names.join() === "home")))
    found.push("READ");
  for (const { access, branches, what } of held) {
    if (branches.length > 0 && !branches.some((x) => antMatches(x.split("/"), target.branch.split("/"), user.name)))
      continue;
    const filters = Array.isArray(what) ? what : [{ ...what, subTypes: false, excluded: [] }];
    for (const wanted of LEVELS.slice(1, LEVELS.indexOf(access) + 1)) {
      if (filters.every((x) => !outcomes(x, target, user.name, wanted).includes(false))) found.push(wanted);
    }
  }
  return LEVELS.findLast((x) => found.includes(x)) as Level;
}

async function build(plan: Plan): Promise<Realm> {
  let ids = 0;
  const edit = new RealmEdit(metamodel, () => `o${++ids}`);
  const linked: string[] = [];
  const create = (given: Filter, suffix: "Filter" | "Permission"): string => {
    const { is } = given;
    const inner = (operand: Filter): string => create(operand, "Filter");
    const type = is === "Expression" && suffix === "Permission" ? "ObjectPermission" : is + suffix;
    if (is === "Package") return edit.create(type, { nsUri: given.nsUri });
    if (is === "Expression") return edit.create(type, { expression: given.expression });
    if (is === "Class")
      return edit.create(type, {
        className: given.className,
        ...(suffix === "Filter" && { subTypes: given.subTypes }),
      });
    if (is === "Resource") {
      const flags = Object.fromEntries((suffix === "Filter" ? given.excluded : []).map((kind) => [kind, false]));
      const { segments, patternStyle, includeParents } = given;
      return edit.create(type, { path: `/${segments.join("/")}`, patternStyle, includeParents, ...flags });
    }
    if ("operands" in given) return edit.create(type, { operands: given.operands.map(inner) });
    const operand = inner(given.operand);
    if (is === "Linked") linked.push(operand);
    return edit.create(type, is === "Not" ? { operand } : { filter: operand });
  };
  const roles = plan.roles.map((role) => {
    const permissions = role.map(({ what, ...values }) => {
      const id = Array.isArray(what)
        ? edit.create("FilterPermission", { filters: what.map((x) => create(x, "Filter")) })
        : create(what, "Permission");
      edit.add(id, values);
      return id;
    });
    return edit.create("Role", { permissions });
  });
  const spare = edit.create("Role", { permissions: edit.create("FilterPermission", { filters: linked }) });
  const pick = (all: string[], indexes: number[]): string[] => indexes.map((index) => all[index] as string);
  const groups = plan.groups.map((group) => edit.create("Group", { roles: pick(roles, group.roles) }));
  plan.groups.forEach(({ inherits }, i) => edit.add(groups[i] as string, { inheritedGroups: pick(groups, inherits) }));
  const { name, defaultAccess } = plan.user;
  const memberships = { roles: pick(roles, plan.user.roles), groups: pick(groups, plan.user.groups) };
  const user = edit.create("User", { name, ...memberships, ...(defaultAccess && { defaultAccess }) });
  const directory = edit.create("Directory", { items: [...roles, edit.create("Directory", { items: [user, spare] })] });
  const settings = { defaultAccess: plan.defaultAccess, homeFolders: plan.homeFolders };
  const realm = edit.create(RESOURCE_CLASS, {
    contents: edit.create("Realm", { items: [directory, ...groups], ...settings }),
  });
  return (await readRealm({ realm, path: "/security" }, fetcherOf(edit))) as Realm;
}

/** Does the store's part: it tells each object where it is. */
function fetcherOf(edit: RealmEdit): (ids: string[]) => Revision[] {
  for (const { id, deltas } of edit.changes) {
    for (const link of changedLinks(deltas, "insert")) {
      const end = otherEnd(id, link);
      if (end) edit.add(link.target, { [end.feature.name]: end.value });
    }
  }
  const revisions = new Map(edit.changes.map((change) => [change.id, applyChange(undefined, change)]));
  return (ids) => ids.flatMap((id) => revisions.get(id) ?? []);
}

function revisionOf({ className, size }: Target): Revision {
  const edit = new RealmEdit(metamodel, () => "target");
  const type = metamodel.class(className) as Class;
  edit.create(type, type.feature("size") ? { size } : {});
  return fetcherOf(edit)(["target"])[0] as Revision;
}

test("SEC-7, SEC-8, SEC-9, SEC-10, SEC-11, SEC-12, SEC-13, SEC-14, SEC-15, SEC-16, SEC-17, SEC-25, SEC-28 a compiled policy gives what the rules say, on random realms", async () => {
  const seen = new Map<string, number>();
  const property = fc.asyncProperty(
    realms,
    fc.array(targets, { minLength: 30, maxLength: 30 }),
    async (plan, asked) => {
      const realm = await build(plan);
      const compiled = compilePolicy(realm, realm.users[0] as User, { incarnation: "", position: 1 });
      const policy = new Policy(internal.Policy.decode(internal.Policy.encode(compiled).finish()));
      for (const target of asked) {
        const revision = revisionOf(target);
        const expected = slowAccess(plan, target);
        const place = policy.at(target.branch, `/${target.names.join("/")}`);
        expect(place.accessTo(revision, 1), JSON.stringify(target)).toBe(pb.Access[expected]);
        expect([undefined, pb.Access[expected]]).toContain(place.accessToClass(revision.class));
        expect(policy.least).toBeLessThanOrEqual(pb.Access[expected]);
        seen.set(expected, (seen.get(expected) ?? 0) + 1);
      }
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 200 });
  for (const level of LEVELS) expect(seen.get(level)).toBeGreaterThan(500);
});

test.for([
  ["/p/[a-z]+/docs", ["/p/x/docs"], ["/", "/p", "/p/x"], ["/p/1", "/q", "/p/x/docs/y", "/x/p/x/docs"]],
  ["/a/.*\\.lib|/b/c", ["/a/x/y.lib", "/b/c"], ["/", "/a", "/a/x", "/b"], ["/c", "/b/d"]],
  ["/[/(]x/(y/z|w)", ["/(x/w"], ["/", "/(x"], ["/x"]],
  ["/home/${user}+", ["/home/a.b", "/home/a.ba.b"], ["/", "/home"], ["/home/axb", "/home/a.bb"]],
] as const)(
  "SEC-13, SEC-14 the regular expression %s matches whole paths, and knows their parents",
  ([source, own, parents, others]) => {
    const pattern = pathPattern(source, "REGEX", "a.b");
    expect([...own, ...parents, ...others].filter((path) => pattern.matches(path))).toEqual(own);
    expect([...parents, ...others].filter((path) => pattern.leadsThrough(path))).toEqual(parents);
  },
);

test("SEC-13 a pattern that would make a backtracking matcher run for ever is answered", () => {
  expect(pathPattern("/(a+)+b", "REGEX", "").matches(`/${"a".repeat(250)}`)).toBe(false);
  expect(pathPattern(`/${"*a".repeat(40)}b`, "ANT", "").matches(`/${"a".repeat(250)}`)).toBe(false);
});
