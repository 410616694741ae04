/** The key that marks a JSON file as a model. Its value is the version of the format. */
export const FORMAT_KEY = "$orrery";
export const FORMAT_VERSION = "1";
/** The key of the notes that an object or the file has. */
export const KEPT_KEY = "$kept";
