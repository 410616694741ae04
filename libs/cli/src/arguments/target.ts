import { resolveObject, type ModelObject, type Node, type View } from "@orrery/client";
import { hasCode } from "@orrery/protocol";

export type Target = { readonly node: Node } | { readonly object: ModelObject };

/** What an OBJECT|PATH argument names. A node wins, since its name may hold a `#` or look like an id. */
export async function findTarget(view: View, text: string): Promise<Target> {
  const meansPath = text.includes("/") && !text.includes("#");
  if (meansPath || (await isNode(view, text))) return { node: await view.getNode(text) };
  return { object: await resolveObject(view, text) };
}

async function isNode(view: View, text: string): Promise<boolean> {
  try {
    // An empty argument, as from an unset shell variable, must not pass for the root.
    return text !== "" && (await view.hasResource(text));
  } catch (error) {
    // Most fragments are not well-formed paths.
    if (hasCode(error, "INVALID_ARGUMENT")) return false;
    throw error;
  }
}
