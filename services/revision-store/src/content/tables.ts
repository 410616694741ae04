export const CONTENT_TABLES = "";
