import { resolveObject, type ModelObject, type Node, type PointOptions, type Session, type View } from "@orrery/client";
import { hasCode } from "@orrery/protocol";
import { idOf } from "./feature-values.js";
import { repositoryAddress } from "./local-paths.js";
import type { DisplayFlags } from "./options.js";

export type Target = { readonly node: Node } | { readonly object: ModelObject };

/** Resolves an OBJECT|PATH argument. A node takes precedence, because its name may contain a `#` or look like an id. */
export async function findTarget(view: View, text: string): Promise<Target> {
  const meansPath = text.includes("/") && !text.includes("#");
  if (meansPath || (await isNode(view, text))) return { node: await view.getNode(text) };
  return { object: await resolveObject(view, text) };
}

/** Resolves `--within` to a path or an id, at the first of the points that has it. */
export async function findWithin(
  session: Session,
  { within, copy }: DisplayFlags,
  points: readonly PointOptions[],
): Promise<string | undefined> {
  if (within === undefined) return undefined;
  const text = repositoryAddress(copy, within);
  for (const point of points) {
    try {
      const target = await findTarget(await session.openView(point), text);
      return "node" in target ? target.node.path : idOf(target.object);
    } catch (error) {
      if (text === "" || !hasCode(error, "NOT_FOUND")) throw error;
    }
  }
  // The server also looks in the source of a merge, and reports what it cannot find.
  return text.includes("/") && !text.startsWith("/") ? `/${text}` : text;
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
