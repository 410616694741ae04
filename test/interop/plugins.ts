/** Small metamodels, plug-ins and jars, written on the spot. */
import { buffer } from "node:stream/consumers";
import { ZipFile } from "yazl";
import { temporaryFolder } from "../harness/index.js";
import { saved } from "./shops.js";

export const XMI =
  'xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
export const ECORE = 'xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore"';

export function text(name: string): string {
  return `<eStructuralFeatures xsi:type="ecore:EAttribute" name="${name}" eType="ecore:EDataType http://www.eclipse.org/emf/2002/Ecore#//EString"/>`;
}

export function eClass(name: string, features = "", superType = "") {
  return `<eClassifiers xsi:type="ecore:EClass" name="${name}"${superType && ` eSuperTypes="${superType}"`}>${features}</eClassifiers>`;
}

export function ecore(name: string, nsUri: string, body: string) {
  return `<?xml version="1.0" encoding="UTF-8"?>\n<ecore:EPackage ${XMI} ${ECORE} name="${name}" nsURI="${nsUri}" nsPrefix="${name}">\n${body}\n</ecore:EPackage>\n`;
}

export function instance(nsUri: string, type: string, attributes = "") {
  return `<?xml version="1.0" encoding="UTF-8"?>\n<m:${type} ${XMI} xmlns:m="${nsUri}" ${attributes}/>\n`;
}

export type Files = Record<string, string | Uint8Array>;

/** A plug-in that generates one package from `model/FILE.ecore`, and registers it under each of the URIs. */
export function plugin(id: string, file: string, source: string, uris: string[], version = "1.0.0") {
  const packages = uris.map((uri, index) => {
    const genModel = index === 0 ? `genModel="model/${file}.genmodel"` : "";
    return `<package uri="${uri}" class="${id}.Package" ${genModel}/>`;
  });
  return {
    "META-INF/MANIFEST.MF": `Bundle-SymbolicName: ${id.slice(0, 3)}\r\n ${id.slice(3)};singleton:=true\r\nBundle-Version: ${version}\r\n`,
    "plugin.xml": `<plugin><extension point="org.eclipse.emf.ecore.generated_package">${packages.join("")}</extension></plugin>`,
    [`model/${file}.genmodel`]: `<genmodel:GenModel><genPackages ecorePackage="${file}.ecore#/"/></genmodel:GenModel>`,
    [`model/${file}.ecore`]: source,
  };
}

export function jar(files: Files, compress = true) {
  const zip = new ZipFile();
  for (const [name, content] of Object.entries(files)) zip.addBuffer(Buffer.from(content), name, { compress });
  zip.end();
  return buffer(zip.outputStream);
}

export function under(folder: string, files: Files): Files {
  return Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));
}

export function folderOf(files: Files) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) saved(name, content, folder);
  return folder;
}
