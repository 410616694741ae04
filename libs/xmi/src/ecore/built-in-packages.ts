/** The packages that EMF knows without a file. */
import { ECORE_DATA_TYPES, ECORE_URI } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { kindOfJavaClass } from "./java-classes.js";

export const XML_TYPE_URI = "http://www.eclipse.org/emf/2003/XMLType";
const XML_NAMESPACE_URI = "http://www.w3.org/XML/1998/namespace";

/** The file names by which Eclipse workspaces refer to the built-in packages. */
export const BUILT_IN_FILES: ReadonlyMap<string, string> = new Map([
  ["Ecore.ecore", ECORE_URI],
  ["XMLType.ecore", XML_TYPE_URI],
  ["XMLNamespace.ecore", XML_NAMESPACE_URI],
]);

/**
 * Ecore's classes in a compact notation. A class is `Name [abstract] [extends=Super]`. Its features follow, indented,
 * as `name Type[*] flags`, where `*` marks a list. The features are in EMF's order, which is also their order in files.
 */
const ECORE_CLASSES = `
EAttribute extends=EStructuralFeature
  iD EBoolean
  eAttributeType EDataType required derived
EAnnotation extends=EModelElement
  source EString
  details EStringToStringMapEntry* containment local
  eModelElement EModelElement transient local opposite=eAnnotations
  contents EObject* containment local
  references EObject*
EClass extends=EClassifier
  abstract EBoolean
  interface EBoolean
  eSuperTypes EClass* unsettable
  eOperations EOperation* containment local opposite=eContainingClass
  eAllAttributes EAttribute* derived
  eAllReferences EReference* derived
  eReferences EReference* derived
  eAttributes EAttribute* derived
  eAllContainments EReference* derived
  eAllOperations EOperation* derived
  eAllStructuralFeatures EStructuralFeature* derived
  eAllSuperTypes EClass* derived
  eIDAttribute EAttribute derived local
  eStructuralFeatures EStructuralFeature* containment local opposite=eContainingClass
  eGenericSuperTypes EGenericType* unsettable containment local
  eAllGenericSuperTypes EGenericType* derived
EClassifier abstract extends=ENamedElement
  instanceClassName EString unsettable
  instanceClass EJavaClass derived
  defaultValue EJavaObject derived
  instanceTypeName EString unsettable
  ePackage EPackage transient opposite=eClassifiers
  eTypeParameters ETypeParameter* containment
EDataType extends=EClassifier
  serializable EBoolean default=true
EEnum extends=EDataType
  eLiterals EEnumLiteral* containment local opposite=eEnum
EEnumLiteral extends=ENamedElement
  value EInt
  instance EEnumerator transient
  literal EString
  eEnum EEnum transient local opposite=eLiterals
EFactory extends=EModelElement
  ePackage EPackage required transient local opposite=eFactoryInstance
EModelElement abstract
  eAnnotations EAnnotation* containment local opposite=eModelElement
ENamedElement abstract extends=EModelElement
  name EString
EObject
EOperation extends=ETypedElement
  eContainingClass EClass transient local opposite=eOperations
  eTypeParameters ETypeParameter* containment
  eParameters EParameter* containment local opposite=eOperation
  eExceptions EClassifier* unsettable
  eGenericExceptions EGenericType* unsettable containment local
EPackage extends=ENamedElement
  nsURI EString
  nsPrefix EString
  eFactoryInstance EFactory required transient local opposite=ePackage
  eClassifiers EClassifier* containment opposite=ePackage
  eSubpackages EPackage* containment opposite=eSuperPackage
  eSuperPackage EPackage transient opposite=eSubpackages
EParameter extends=ETypedElement
  eOperation EOperation transient local opposite=eParameters
EReference extends=EStructuralFeature
  containment EBoolean
  container EBoolean derived
  resolveProxies EBoolean default=true
  eOpposite EReference
  eReferenceType EClass required derived
  eKeys EAttribute*
EStructuralFeature abstract extends=ETypedElement
  changeable EBoolean default=true
  volatile EBoolean
  transient EBoolean
  defaultValueLiteral EString
  defaultValue EJavaObject derived
  unsettable EBoolean
  derived EBoolean
  eContainingClass EClass transient local opposite=eStructuralFeatures
ETypedElement abstract extends=ENamedElement
  ordered EBoolean default=true
  unique EBoolean default=true
  lowerBound EInt
  upperBound EInt default=1
  many EBoolean derived
  required EBoolean derived
  eType EClassifier unsettable
  eGenericType EGenericType unsettable containment local
EStringToStringMapEntry
  key EString
  value EString
EGenericType
  eUpperBound EGenericType containment local
  eTypeArguments EGenericType* containment local
  eRawType EClassifier required derived
  eLowerBound EGenericType containment local
  eTypeParameter ETypeParameter local
  eClassifier EClassifier
ETypeParameter extends=ENamedElement
  eBounds EGenericType* containment local`;

/**
 * XMLType's classes. The document root is left out, and EObject replaces EDataType, so that using XML types does not
 * register Ecore.
 */
const XML_TYPE_CLASSES = `
AnyType
  mixed EFeatureMapEntry* duplicates
  any EFeatureMapEntry* duplicates derived group=mixed
  anyAttribute EFeatureMapEntry* duplicates
ProcessingInstruction
  data String
  target String required
SimpleAnyType extends=AnyType
  rawValue String derived
  value AnySimpleType derived
  instanceType EObject required local`;

/**
 * XMLType's data types by Java class. Dates, durations, lists and base 64 stay text, because Ecore spells them
 * differently.
 */
const XML_DATA_TYPES = {
  boolean: "Boolean",
  byte: "Byte",
  short: "Short UnsignedByte",
  int: "Int UnsignedShort",
  long: "Long UnsignedInt",
  float: "Float",
  double: "Double",
  "byte[]": "HexBinary",
  "java.lang.Boolean": "BooleanObject",
  "java.lang.Byte": "ByteObject",
  "java.lang.Short": "ShortObject UnsignedByteObject",
  "java.lang.Integer": "IntObject UnsignedShortObject",
  "java.lang.Long": "LongObject UnsignedIntObject",
  "java.lang.Float": "FloatObject",
  "java.lang.Double": "DoubleObject",
  "java.math.BigDecimal": "Decimal",
  "java.math.BigInteger": "Integer NegativeInteger NonNegativeInteger NonPositiveInteger PositiveInteger UnsignedLong",
  "java.lang.String": `AnySimpleType AnyURI Base64Binary Date DateTime Duration ENTITIES ENTITIESBase ENTITY GDay GMonth
    GMonthDay GYear GYearMonth ID IDREF IDREFS IDREFSBase Language Name NCName NMTOKEN NMTOKENS NMTOKENSBase
    NormalizedString NOTATION QName String Time Token`,
};

/**
 * Returns a new descriptor of a built-in package, with full type names and no numbers. It depends on no other package.
 */
export function builtInPackage(nsUri: string): pb.Package | undefined {
  switch (nsUri) {
    case ECORE_URI: {
      const dataTypes = [...ECORE_DATA_TYPES.values()].map(({ name, kind, primitive }) => {
        const constant = kind.replace(/[A-Z]/, "_$&").toUpperCase() as keyof typeof pb.ValueKind;
        return { name, kind: pb.ValueKind[constant], primitive };
      });
      const classes = classesOf(ECORE_CLASSES, nsUri);
      return pb.Package.fromPartial({ nsUri, name: "ecore", nsPrefix: "ecore", classes, dataTypes });
    }
    case XML_TYPE_URI: {
      const dataTypes = Object.entries(XML_DATA_TYPES).flatMap(([javaClass, names]) =>
        names.split(/\s+/).map((name) => ({ name, ...kindOfJavaClass(javaClass) })),
      );
      const classes = classesOf(XML_TYPE_CLASSES, nsUri);
      return pb.Package.fromPartial({ nsUri, name: "type", nsPrefix: "xml.type", classes, dataTypes });
    }
    case XML_NAMESPACE_URI: {
      const literals = ["default", "preserve"].map((name, value) => ({ name, value }));
      const dataTypes = [
        ...["LangType", "LangTypeNull", "SpaceTypeObject"].map((name) => ({ name, kind: pb.ValueKind.STRING })),
        { name: "SpaceType", kind: pb.ValueKind.ENUM, literals },
      ];
      return pb.Package.fromPartial({ nsUri, name: "namespace", nsPrefix: "xml", dataTypes });
    }
    default:
      return undefined;
  }
}

function classesOf(notation: string, nsUri: string): pb.Class[] {
  const qualify = (name: string): string =>
    `${name === "EObject" || ECORE_DATA_TYPES.has(name) ? ECORE_URI : nsUri}#${name}`;
  const classes: pb.Class[] = [];
  for (const line of notation.trim().split("\n")) {
    const [name = "", ...words] = line.trim().split(" ");
    const setting = (key: string): string | undefined =>
      words.find((word) => word.startsWith(`${key}=`))?.slice(key.length + 1);
    if (!line.startsWith(" ")) {
      const superType = setting("extends");
      const superTypes = superType === undefined ? [] : [qualify(superType)];
      classes.push(pb.Class.fromPartial({ name, abstract: words.includes("abstract"), superTypes }));
      continue;
    }
    const [type = ""] = words;
    classes.at(-1)?.features.push(
      pb.Feature.fromPartial({
        name,
        type: qualify(type.replace("*", "")),
        lowerBound: words.includes("required") ? 1 : 0,
        upperBound: type.endsWith("*") ? -1 : 1,
        allowsDuplicates: words.includes("duplicates"),
        unsettable: words.includes("unsettable"),
        transient: words.includes("transient") || words.includes("derived"),
        derived: words.includes("derived"),
        containment: words.includes("containment"),
        local: words.includes("local"),
        defaultLiteral: setting("default"),
        opposite: setting("opposite"),
        group: setting("group"),
      }),
    );
  }
  return classes;
}
