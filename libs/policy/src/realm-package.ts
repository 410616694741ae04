/** The realm's metamodel. It is registered like any other package, and so is part of the log's format. */
import { pb } from "@orrery/protocol";

export const SECURITY_URI = "urn:orrery:security";

/** The kinds of target that a resource filter can exclude. Each is the name of one of the filter's flags. */
export const TARGET_KINDS = ["root", "folders", "modelResources", "textFiles", "binaryFiles", "modelObjects"] as const;
export type TargetKind = (typeof TARGET_KINDS)[number];

type Feature = Partial<pb.Feature>;

const one = (name: string, type: string, defaultLiteral?: string): Feature => ({ name, type, defaultLiteral });
const text = (name: string, defaultLiteral?: string): Feature => one(name, "EString", defaultLiteral);
const flag = (name: string, value: boolean): Feature => one(name, "EBoolean", String(value));
const many = (name: string, type: string): Feature => ({ name, type, upperBound: -1 });
const parts = (name: string, type: string): Feature => ({ ...many(name, type), containment: true });

function type(name: string, superType: string | undefined, ...features: Feature[]): pb.Class {
  return pb.Class.fromPartial({ name, superTypes: superType ? [superType] : [], features });
}

function abstract(...description: Parameters<typeof type>): pb.Class {
  return { ...type(...description), abstract: true };
}

function enumeration(name: string, literals: readonly string[]): pb.DataType {
  return pb.DataType.fromPartial({ name, literals: literals.map((literal, value) => ({ name: literal, value })) });
}

export const RIGHTS = Object.keys(pb.Right).filter((name) => !name.startsWith("UN"));

const pathFeatures = [text("path"), one("patternStyle", "PatternStyle", "TREE"), flag("includeParents", true)];

/** Every reference is one-way, so that nothing outside the realm can change what is in it. */
export const REALM_PACKAGE: pb.Package = pb.Package.fromPartial({
  nsUri: SECURITY_URI,
  name: "security",
  dataTypes: [
    enumeration("Access", ["NONE", "READ", "WRITE"]),
    enumeration("PatternStyle", ["EXACT", "TREE", "ANT", "REGEX"]),
    enumeration("Right", RIGHTS),
  ],
  classes: [
    type(
      "Realm",
      undefined,
      parts("items", "RealmItem"),
      one("defaultAccess", "Access", "NONE"),
      flag("homeFolders", false),
      many("annotatedPackages", "EString"),
    ),
    abstract("RealmItem", undefined, text("name")),
    type("Directory", "RealmItem", parts("items", "RealmItem")),
    type("Role", "RealmItem", parts("permissions", "Permission"), many("rights", "Right")),
    abstract("Assignee", "RealmItem", many("roles", "Role")),
    type("Group", "Assignee", many("inheritedGroups", "Group")),
    type(
      "User",
      "Assignee",
      many("groups", "Group"),
      { ...one("defaultAccess", "Access", "NONE"), unsettable: true },
      flag("locked", false),
      text("fullName"),
      text("email"),
    ),
    type(
      "Issuer",
      "RealmItem",
      text("url"),
      text("audience"),
      text("userClaim", "sub"),
      text("userPrefix"),
      text("groupsClaim"),
    ),

    abstract("Permission", undefined, one("access", "Access", "READ"), many("branches", "EString")),
    type("PackagePermission", "Permission", text("nsUri")),
    type("ClassPermission", "Permission", text("className")),
    type("ResourcePermission", "Permission", ...pathFeatures),
    type("ObjectPermission", "Permission", text("expression")),
    type("FilterPermission", "Permission", parts("filters", "PermissionFilter")),

    abstract("PermissionFilter", undefined),
    type("PackageFilter", "PermissionFilter", text("nsUri")),
    type("ClassFilter", "PermissionFilter", text("className"), flag("subTypes", true)),
    type("ResourceFilter", "PermissionFilter", ...pathFeatures, ...TARGET_KINDS.map((kind) => flag(kind, true))),
    type("ExpressionFilter", "PermissionFilter", text("expression")),
    type("AndFilter", "PermissionFilter", parts("operands", "PermissionFilter")),
    type("OrFilter", "PermissionFilter", parts("operands", "PermissionFilter")),
    type("NotFilter", "PermissionFilter", { ...one("operand", "PermissionFilter"), containment: true }),
    type("LinkedFilter", "PermissionFilter", one("filter", "PermissionFilter")),
  ],
});
