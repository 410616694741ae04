import { CONTAINER, NAME, NODE_CLASS, ROOT_ID } from "../core/built-in.js";
import { labelOf } from "../text/label.js";
import { containerOf, parentOf, singleOf, type State } from "../core/revision.js";
import type { Class, Feature } from "../core/types.js";
import { Entry, ExternalReference, idOf, LargeValue, type ObjectHandle, type Value } from "../core/value.js";
import { Interruption } from "./interruption.js";
import { valuesOf } from "../core/values-of.js";

/** A value that can be passed to an expression. CEL's `int` is a bigint, and its `double` is a number. */
export type CelValue =
  | null
  | boolean
  | bigint
  | number
  | string
  | Date
  | Uint8Array
  | ModelObject
  | readonly CelValue[]
  | ReadonlyMap<string, CelValue>;

export interface StateSource {
  /**
   * Returns an object's state, or throws an `Interruption` if it is not available. `via` is the reference that led to
   * it.
   */
  require(id: string, via: Feature | undefined): State;
}

/** A model object as an expression sees it. Comparing it or asking for its id does not load its values. */
export class ModelObject {
  constructor(
    private readonly source: StateSource,
    /** The object's id, or the URI of an object outside the repository. */
    readonly id: string,
    private readonly via?: Feature,
    readonly external = false,
  ) {}

  /** Creates an object whose references can be compared, but not followed. */
  static alone(id: string, state: State): ModelObject {
    const require = (wanted: string): State => {
      if (wanted === id) return state;
      throw new Interruption("absent", "References cannot be followed here");
    };
    return new ModelObject({ require }, id);
  }

  get state(): State {
    if (this.external) throw new Interruption("absent", "The object is outside the repository");
    return this.source.require(this.id, this.via);
  }

  get(feature: Feature): CelValue {
    const values = valuesOf(this.state, feature);
    if (feature.many) return values?.map((value) => this.convert(feature, value)) ?? [];
    return this.convert(feature, values ? (values[0] ?? null) : feature.defaultValue);
  }

  has(name: string): boolean {
    const { state } = this;
    const feature = state.class.feature(name);
    return feature !== undefined && (valuesOf(state, feature)?.some((value) => value !== null) ?? false);
  }

  isA(className: string): boolean {
    return namesOf(this.state.class).has(className);
  }

  label(): string {
    return labelOf(this.id, this.state);
  }

  container(): ModelObject | null {
    return this.follow(containerOf(this.state));
  }

  /** Returns the path of a folder or resource. For any other object, it returns the path of the owning resource. */
  path(): string {
    if (this.id === ROOT_ID) return "/";
    const { state } = this;
    const above = this.follow(parentOf(state))?.path() ?? "";
    if (!state.class.isA(NODE_CLASS)) return above;
    return `${above === "/" ? "" : above}/${singleOf(state, NAME) as string}`;
  }

  private follow(parent: string | ObjectHandle | undefined): ModelObject | null {
    return parent === undefined ? null : new ModelObject(this.source, idOf(parent), CONTAINER);
  }

  private convert(feature: Feature, value: Value): CelValue {
    if (value === null) return null;
    if (value instanceof ExternalReference) return new ModelObject(this.source, value.uri, feature, true);
    if (value instanceof Entry) {
      return new Map([
        ["feature", value.feature.name],
        ["value", this.convert(value.feature, value.value)],
      ]);
    }
    if (value instanceof LargeValue) {
      return new Map<string, CelValue>([
        ["id", value.id],
        ["size", BigInt(value.size)],
      ]);
    }
    if (feature.kind === "reference")
      return new ModelObject(this.source, idOf(value as string | ObjectHandle), feature);
    // A data type that only generated code can parse may hold text instead of a number.
    if (typeof value === "string" && feature.kind !== "bigDecimal") return value;
    switch (feature.kind) {
      case "byte":
      case "short":
      case "int":
        return BigInt(value as number);
      case "bigDecimal":
        return Number(value);
      case "char":
        return String.fromCharCode(value as number);
      case "date":
        return new Date(value as number);
      case "enum":
        return feature.dataType?.literals.find(({ number }) => number === value)?.name ?? null;
      default:
        return value as CelValue;
    }
  }
}

const names = new WeakMap<Class, ReadonlySet<string>>();

/** Returns every name by which a user may refer to the class or to one of its supertypes. */
function namesOf(type: Class): ReadonlySet<string> {
  let known = names.get(type);
  if (known) return known;
  const own = [type.name, type.qualifiedName, `${type.package.nsPrefix || type.package.name}:${type.name}`];
  known = new Set([...own, ...type.superTypes.flatMap((parent) => [...namesOf(parent)])]);
  names.set(type, known);
  return known;
}
