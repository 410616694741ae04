export { builtInPackage } from "./built-in-packages.js";
export { readPackages } from "./read-packages.js";
