export const LOCK_TABLES = "";
