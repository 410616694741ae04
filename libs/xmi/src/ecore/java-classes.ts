import { pb } from "@orrery/protocol";

const { BOOLEAN, BYTE, SHORT, INT, LONG, FLOAT, DOUBLE, CHAR } = pb.ValueKind;

const PRIMITIVES = new Map<string, pb.ValueKind>(
  Object.entries({
    boolean: BOOLEAN,
    byte: BYTE,
    short: SHORT,
    int: INT,
    long: LONG,
    float: FLOAT,
    double: DOUBLE,
    char: CHAR,
  }),
);

const OBJECTS = new Map<string, pb.ValueKind>(
  Object.entries({
    "java.lang.Boolean": BOOLEAN,
    "java.lang.Byte": BYTE,
    "java.lang.Short": SHORT,
    "java.lang.Integer": INT,
    "java.lang.Long": LONG,
    "java.lang.Float": FLOAT,
    "java.lang.Double": DOUBLE,
    "java.lang.Character": CHAR,
    "java.math.BigInteger": pb.ValueKind.BIG_INTEGER,
    "java.math.BigDecimal": pb.ValueKind.BIG_DECIMAL,
    "java.util.Date": pb.ValueKind.DATE,
    "byte[]": pb.ValueKind.BYTES,
    "org.eclipse.emf.ecore.util.FeatureMap$Entry": pb.ValueKind.ENTRY,
    "org.eclipse.emf.cdo.common.lob.CDOBlob": pb.ValueKind.LARGE_BINARY,
    "org.eclipse.emf.cdo.common.lob.CDOClob": pb.ValueKind.LARGE_TEXT,
  }),
);

/** Returns the kind for a Java class. Values of a class that only generated code can convert are kept as text. */
export function kindOfJavaClass(name: string): Pick<pb.DataType, "kind" | "primitive"> {
  return { kind: PRIMITIVES.get(name) ?? OBJECTS.get(name) ?? pb.ValueKind.STRING, primitive: PRIMITIVES.has(name) };
}
