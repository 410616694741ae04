export type { Right } from "./names.js";
export type { Realm, RealmItemKind } from "../../api/realm-base.js";
export type { Explanation, Identity, Security, TokenInfo, TokenOptions } from "./security.js";
export {
  login,
  loginWithIdToken,
  logout,
  recoverPassword,
  secureRepository,
  type LoginOptions,
  type SecureOptions,
} from "./sessionless.js";
