import { writeFile } from "node:fs/promises";
import { resolveObject, type DiagramInfo, type Drawing, type Session, type View } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { ClientOptions } from "../arguments/options.js";
import { openView, withSession } from "../connection/connection.js";
import { print, printJson, printNote, printTable } from "../terminal/output.js";

export interface ListOptions extends ClientOptions {
  readonly showing?: string;
}

export interface DrawOptions extends ClientOptions {
  readonly out?: string;
  readonly compare?: string;
}

export function runDiagramList(options: ListOptions): Promise<void> {
  return withSession(options, async (session) => {
    const view = await openView(session, options);
    const showing = options.showing === undefined ? undefined : await resolveObject(view, options.showing);
    const diagrams = await view.diagrams.list({ showing });
    if (options.json) return printJson(diagrams);
    if (diagrams.length === 0) printNote("No diagrams");
    printTable(diagrams.map(({ id, path, name }) => [id, path ?? "", name]));
  });
}

export function runDiagramDraw(name: string, options: DrawOptions): Promise<void> {
  const { out, compare, json } = options;
  return withSession(options, async (session) => {
    const view = await openView(session, options);
    const { id } = await findDiagram(session, view, name, compare);
    const drawing = await view.diagrams.draw(id, { comparedWith: compare });
    if (out !== undefined) await save(out, drawing.svg);
    if (json) return printJson(out === undefined ? drawing : { ...drawing, svg: undefined });
    if (out === undefined) return drawing.svg.trimEnd().split("\n").forEach(print);
    print(`Wrote ${out}${compare === undefined ? "" : `: ${describeChanges(drawing)}`}`);
  });
}

/** A diagram that has been deleted since the point of comparison is looked up there. */
async function findDiagram(
  session: Session,
  view: View,
  name: string,
  compare: string | undefined,
): Promise<DiagramInfo> {
  const named = async (at: View): Promise<DiagramInfo[]> =>
    (await at.diagrams.list()).filter((diagram) => diagram.id === name || diagram.name === name);
  let found = await named(view);
  if (found.length === 0 && compare !== undefined) {
    found = await named(await session.openView({ branch: view.branch, at: compare }));
  }
  const [diagram] = found;
  if (!diagram)
    throw new OrreryError("NOT_FOUND", `There is no diagram "${name}". Run "orrery diagram list" to see them.`);
  if (found.length === 1) return diagram;
  const ids = found.map(({ id }) => id).join(", ");
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `${found.length} diagrams are named "${name}". Give one of their ids: ${ids}.`,
  );
}

async function save(file: string, svg: string): Promise<void> {
  try {
    await writeFile(file, svg);
  } catch (error) {
    const message = `Cannot write ${file} (${(error as Error).message}). Give --out a file in a folder that you can write to.`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }
}

function describeChanges({ changes }: Drawing): string {
  const counts = ["added", "removed", "changed", "moved"].flatMap((kind) => {
    const { length } = changes.filter((change) => change.kind === kind);
    return length > 0 ? `${length} ${kind}` : [];
  });
  return counts.join(", ") || "no differences";
}
