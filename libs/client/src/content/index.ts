export { LargeObject, type LargeObjectOptions } from "./large-object.js";
