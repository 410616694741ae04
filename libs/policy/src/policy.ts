/** Evaluates a compiled policy. Results that depend only on the branch, the path and the class are cached. */
import type { Class, Revision } from "@orrery/model";
import { pb, type internal } from "@orrery/protocol";
import { predicateOf, type Predicate, type Question } from "./conditions.js";
import { leavesOf } from "./filters.js";
import { branchPattern } from "./patterns.js";

const { NONE, READ, WRITE } = pb.Access;
const MAX_PLACES = 4096;

interface Rule {
  readonly access: pb.Access;
  readonly appliesOn: (branch: string) => boolean;
  readonly test: Predicate;
  readonly hasExpression: boolean;
}

/** The access to every object of one class in one place, and the rules that may grant more for individual objects. */
interface Verdict {
  readonly least: pb.Access;
  readonly open: readonly Rule[];
}

export class Policy {
  /**
   * The access that the user has to every object on every branch, counting only rules that obviously match everything.
   */
  readonly least: pb.Access;
  private readonly rules: readonly Rule[];
  private readonly places = new Map<string, Place>();

  constructor(readonly compiled: internal.Policy) {
    const { user, rules } = compiled;
    this.least = highest(rules.filter(isUniversal).map(({ access }) => access));
    this.rules = rules.map(({ access, branches, condition }) => {
      const patterns = branches.filter((pattern) => pattern !== "").map((pattern) => branchPattern(pattern, user));
      return {
        access,
        appliesOn: (branch) => branches.length === 0 || patterns.some((matches) => matches(branch)),
        test: predicateOf(condition, user),
        hasExpression: leavesOf(condition).some((test) => test?.$case === "expression"),
      };
    });
  }

  /**
   * Returns the policy for the node at a path, or for the objects in the resource there. `branch` is the branch's path.
   */
  at(branch: string, path: string): Place {
    const key = `${branch}\0${path}`;
    let place = this.places.get(key);
    if (!place) {
      if (this.places.size >= MAX_PLACES) this.places.clear();
      place = new Place(this.rules, branch, path);
      this.places.set(key, place);
    }
    return place;
  }
}

export class Place {
  private readonly verdicts = new WeakMap<Class, Verdict>();

  constructor(
    private readonly rules: readonly Rule[],
    private readonly branch: string,
    readonly path: string,
  ) {}

  /** Returns the access to all objects of a class, or undefined if it depends on an object's values. */
  accessToClass(type: Class): pb.Access | undefined {
    const { least, open } = this.verdictOn(type);
    return open.length === 0 ? least : undefined;
  }

  accessTo(revision: Revision, position: number): pb.Access {
    const { least, open } = this.verdictOn(revision.class);
    if (open.length === 0) return least;
    return highest([least, ...open.map((rule) => this.given(rule, revision.class, { revision, position }))]);
  }

  /** Returns the access that each of the policy's rules grants. */
  explain(revision: Revision, position: number): pb.Access[] {
    return this.rules.map((rule) => this.given(rule, revision.class, { revision, position }));
  }

  private verdictOn(type: Class): Verdict {
    let verdict = this.verdicts.get(type);
    if (verdict) return verdict;
    const { branch, path } = this;
    const least = highest(this.rules.map((rule) => this.given(rule, type)));
    const mayHold = ({ test }: Rule): boolean => test({ branch, path, type, writing: false }) !== false;
    const open = this.rules.filter((x) => x.hasExpression && x.access > least && x.appliesOn(branch) && mayHold(x));
    verdict = { least, open };
    this.verdicts.set(type, verdict);
    return verdict;
  }

  private given({ access, appliesOn, test }: Rule, type: Class, object?: Question["object"]): pb.Access {
    const { branch, path } = this;
    if (access < READ || !appliesOn(branch) || !test({ branch, path, type, object, writing: false })) return NONE;
    return access === WRITE && test({ branch, path, type, object, writing: true }) ? WRITE : READ;
  }
}

export function highest(levels: readonly pb.Access[]): pb.Access {
  return levels.reduce((a, b) => (b > a ? b : a), NONE);
}

function isUniversal({ branches, condition }: internal.Rule): boolean {
  const test = condition?.test;
  if (branches.length > 0) return false;
  if (test?.$case !== "path") return test?.$case === "all" && test.value.operands.length === 0;
  return test.value.pattern === "/" && test.value.style === "TREE" && test.value.excluded.length === 0;
}
