export { builtInPackage } from "./built-in-packages.js";
export { namesPackageElement } from "./package-links.js";
export { readPackages } from "./read-packages.js";
