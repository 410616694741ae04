export { describeDiagram, diagramsShowing, isDescriptor, isDiagram, type DiagramSummary } from "./catalogue.js";
export { ObjectSource, type StoredObject } from "./notation/stored-object.js";
export { readScene } from "./read-scene.js";
export { compareScenes, type Mark } from "./scene/compare.js";
export type { Scene } from "./scene/scene.js";
export { writeSvg } from "./svg/write-svg.js";
