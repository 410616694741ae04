import { resolveObject, type ModelObject, type Node, type View } from "@orrery/client";
import { hasCode } from "@orrery/protocol";

export type Target = { readonly node: Node } | { readonly object: ModelObject };

/** Resolves an OBJECT|PATH argument. A node takes precedence, because its name may contain a `#` or look like an id. */
export async function findTarget(view: View, text: string): Promise<Target> {
  const meansPath = text.includes("/") && !text.includes("#");
  if (meansPath || (await isNode(view, text))) return { node: await view.getNode(text) };
  return { object: await resolveObject(view, text) };
}

async function isNode(view: View, text: string): Promise<boolean> {
  try {
    // An empty argument, such as an unset shell variable, must not be taken for the root folder.
    return text !== "" && (await view.hasResource(text));
  } catch (error) {
    // Most fragments are not well-formed paths.
    if (hasCode(error, "INVALID_ARGUMENT")) return false;
    throw error;
  }
}
