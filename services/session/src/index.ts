export { startSession, type SessionOptions, type SessionService } from "./server.js";
