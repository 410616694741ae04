/** Writes the parts of an .ecore file, with the annotations that map it to XML. */
const SOURCE = "http:///org/eclipse/emf/ecore/util/ExtendedMetaData";
const ECORE_TYPE = "ecore:EDataType http://www.eclipse.org/emf/2002/Ecore#//";

type Details = Record<string, string>;

export function annotation(details?: Details, source = SOURCE): string {
  const entries = Object.entries(details ?? {}).map(([key, value]) => `<details key="${key}" value="${value}"/>`);
  return details ? `<eAnnotations source="${source}">${entries.join("")}</eAnnotations>` : "";
}

export const MANY = 'upperBound="-1"';
export const CHILDREN = `${MANY} containment="true"`;
export const DERIVED = 'transient="true" derived="true" volatile="true"';

/** A type without a `#` is one of Ecore's. */
export function attribute(name: string, type = "EString", flags = "", details?: Details, more = ""): string {
  const eType = type.includes("#") ? type : ECORE_TYPE + type;
  return `<eStructuralFeatures xsi:type="ecore:EAttribute" name="${name}" eType="${eType}" ${flags}>${annotation(details)}${more}</eStructuralFeatures>`;
}

export function reference(name: string, type: string, flags = "", details?: Details, more = ""): string {
  const eType = type.includes("#") ? type : `#//${type}`;
  return `<eStructuralFeatures xsi:type="ecore:EReference" name="${name}" eType="${eType}" ${flags}>${annotation(details)}${more}</eStructuralFeatures>`;
}

export function featureMap(name: string, details: Details): string {
  return attribute(name, "EFeatureMapEntry", `${MANY} unique="false"`, details);
}
