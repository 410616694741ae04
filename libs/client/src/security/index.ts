export type { Right } from "./names.js";
export type { Realm, RealmItemKind } from "./realm.js";
export type { Explanation, Identity, Security, TokenInfo } from "./security.js";
export { login, recoverPassword, secureRepository, type SecureOptions } from "./sessionless.js";
