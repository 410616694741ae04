export { startSecurity, type SecurityOptions } from "./service.js";
