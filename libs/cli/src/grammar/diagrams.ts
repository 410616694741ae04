import type { Command } from "commander";
import type { DrawOptions, ListOptions } from "../commands/diagram.js";
import { examples, OBJECT, POINT, readCommand } from "./common.js";

export function addDiagramCommands(program: Command): void {
  const load = (): Promise<typeof import("../commands/diagram.js")> => import("../commands/diagram.js");
  const diagram = program
    .command("diagram")
    .description("List the diagrams of Capella, Sirius and Papyrus, and draw them as SVG")
    .addHelpText("after", examples("diagram list", "diagram draw Overview --out overview.svg"));
  readCommand(diagram, "list", "List the diagrams", "diagram list", "diagram list --at v1 --json")
    .option("--showing <object>", `only those that show this element: ${OBJECT}`)
    .action(async (options: ListOptions) => (await load()).runDiagramList(options));
  readCommand(
    diagram,
    "draw",
    "Draw a diagram as SVG",
    "diagram draw Overview --out overview.svg",
    "diagram draw Overview --branch draft --compare MAIN --out review.svg",
  )
    .argument("<diagram>", "its id, or its name where that is unique")
    .option("--out <file>", "the file to write (default: standard output)")
    .option("--compare <point>", `mark what has changed since ${POINT}`)
    .action(async (name: string, options: DrawOptions) => (await load()).runDiagramDraw(name, options));
}
