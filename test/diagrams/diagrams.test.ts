import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, type DrawOptions, type ModelObject, type View } from "@orrery/client";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { codeOf, Company, listOf, where } from "../behaviour/realms.js";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { editRail, importRail } from "./fixtures.js";
import { partsOf, type Drawn } from "./svg.js";

describe("diagrams", () => {
  let orrery: Orrery;
  beforeAll(async () => void (orrery = await startOrrery()));
  afterAll(() => orrery.stop());

  async function rail() {
    const url = await orrery.createRepository();
    const session = await connect(url);
    onTestFinished(() => session.close());
    const ids = await importRail(session);
    const view = await session.openView();
    const names = new Map(Object.entries(ids).map(([name, id]) => [id, name]));
    return {
      url,
      session,
      ids,
      view,
      names,
      async edit(change: (objects: Record<string, ModelObject>) => unknown, branch?: string) {
        await view.waitFor(await editRail(session, ids, change, branch));
      },
      /** Returns the parts by `xmi:id`. */
      async draw(name: string, options?: DrawOptions, from: View = view): Promise<Record<string, Drawn>> {
        const parts = partsOf((await from.diagrams.draw(ids[name], options)).svg);
        return Object.fromEntries(Object.entries(parts).map(([id, part]) => [names.get(id) ?? "new", part]));
      },
    };
  }

  test("TIME-10 a comparison counts Sirius's diagram elements as layout, but not a diagram's name", async () => {
    const { session, ids, view, edit } = await rail();
    const meaningOf = async (change: (objects: Record<string, ModelObject>) => unknown): Promise<string[]> => {
      const from = view.position;
      await edit(change);
      const nodes = [...((await session.compare(from, view, { tree: true })).tree ?? [])];
      for (const { children } of nodes) nodes.push(...children);
      return nodes.filter(({ layout, changes }) => !layout && changes.length > 0).map(({ id }) => id);
    };
    const renamed = await meaningOf(({ engine, dEngine, engineStyle, descriptor }) => {
      for (const object of [engine, dEngine]) object.name = "Motor";
      engineStyle.color = "9,9,9";
      descriptor.changeId = "later";
    });
    expect(renamed).toEqual([ids.engine]);
    expect(await meaningOf(({ descriptor }) => (descriptor.name = "Parts"))).toEqual([ids.descriptor]);
  });

  test("DIAG-1 a view lists all diagrams, or those that show an element", async () => {
    const { view, ids } = await rail();
    expect(await view.diagrams.list()).toEqual([
      { id: ids.blocksDiagram, name: "Blocks", path: "/rail/rail.aird", element: ids.rail },
      { id: ids.classes, name: "Classes", path: "/rail/rail.notation", element: ids.rail },
    ]);
    const showing = async (element: string | object) =>
      (await view.diagrams.list({ showing: element })).map((x) => x.name);
    expect(await showing(await view.getObject(ids.speed))).toEqual(["Blocks", "Classes"]);
    expect(await showing(ids.pulls)).toEqual(["Classes"]);
    expect(await showing(ids.rail)).toEqual([]);
    expect(await codeOf(view.diagrams.draw(ids.train))).toBe("NOT_FOUND");
    expect(await codeOf(view.diagrams.draw("nothing"))).toBe("NOT_FOUND");

    await using empty = await connect(orrery.url);
    expect(await (await empty.openView()).diagrams.list()).toEqual([]);
  });

  test("DIAG-2 Papyrus's shapes, rows and edges are drawn where they are stored, with UML's labels", async () => {
    const { draw, ids, edit } = await rail();
    const parts = await draw("classes");
    expect(parts.trainShape).toMatchObject({ element: ids.train, texts: ["Train"] });
    expect(parts.trainShape.figures[0]).toMatchObject({
      x: "0",
      y: "200",
      width: "200",
      height: "100",
      fill: "#ff0000",
    });
    expect(parts.speedRow).toMatchObject({ element: ids.speed, texts: ["- speed: Integer [1]"] });
    expect(parts.libraryShape).toMatchObject({ element: undefined, texts: ["Clock"] });
    expect(parts.note.texts).toEqual(["Draft"]);
    expect(parts.isVehicleEdge.figures).toMatchObject([
      { points: "50,200 50,30 300,30" },
      { tag: "polygon", fill: "#ffffff", points: expect.stringContaining("300,30") },
    ]);
    expect(parts.pullsEdge.texts).toEqual(["engines"]);
    expect(parts.pullsEdge.figures).toMatchObject([
      { points: "200,250 400,250" },
      { tag: "polygon", points: expect.stringMatching(/^200,250/) },
      { tag: "polyline", points: expect.stringContaining("400,250") },
    ]);

    expect(parts.engineShape.figures[0].width).toBe("100");
    await edit(({ engine }) => (engine.name = "An engine with a very long name indeed"));
    const { figures, texts } = (await draw("classes")).engineShape;
    expect(texts).toEqual(["An engine with a very long name indeed"]);
    expect(Number(figures[0].width)).toBeGreaterThan(200);
  });

  test("DIAG-2 Sirius's containers grow around their contents, ports sit on borders, and hidden shapes stay out", async () => {
    const { draw, ids, edit } = await rail();
    const parts = await draw("blocksDiagram");
    expect(Object.keys(parts)).toEqual(["trainBlock", "engineBlock", "speedPort", "vehicleBlock", "flow"]);
    expect(parts.trainBlock.figures[0]).toMatchObject({ x: "100", y: "100", width: "132", height: "100" });
    expect(parts.engineBlock).toMatchObject({
      element: ids.engine,
      figures: [{ x: "120", y: "140", fill: "#010203" }],
    });
    expect(parts.speedPort.figures).toMatchObject([{ x: "212", y: "160", width: "10" }]);
    expect(parts.flow.texts).toEqual(["[km/h]"]);
    expect(parts.flow.figures).toMatchObject([
      { points: "222,165 400,165", stroke: "#ff0000", "stroke-dasharray": "6 4" },
      { tag: "polygon", fill: "#ff0000" },
    ]);

    await edit(({ engine, isVehicle }) => {
      engine.name = "Motor";
      isVehicle.name = "unrelated";
    });
    expect(await draw("blocksDiagram")).toMatchObject({
      engineBlock: { texts: ["Motor"] },
      flow: { texts: ["[km/h]"] },
    });
  });

  test("DIAG-3 text stays text, and broken notation is still drawn", async () => {
    const { draw, edit } = await rail();
    const markup = `</text><script>"&'</script>`;
    await edit(({ engine, classes, note, pullsEdge, isVehicleEdge, trainShape, engineStyle }) => {
      engine.name = markup;
      classes.name = markup;
      note.description = "a\u0001b";
      engineStyle.color = 'url(x)" onload="x';
      (pullsEdge.sourceAnchor as ModelObject).id = "(NaN,";
      pullsEdge.target = trainShape;
      (isVehicleEdge.bendpoints as ModelObject).points = "[1, 2]$$[x]";
      isVehicleEdge.routing = "Rectilinear";
      Object.assign(trainShape.layoutConstraint as object, { width: 1, height: -7 });
    });
    const parts = await draw("classes");
    expect(parts).toMatchObject({ engineShape: { texts: [markup] }, note: { texts: ["a\ufffdb"] } });
    expect(Object.keys(parts)).toEqual(expect.arrayContaining(["pullsEdge", "isVehicleEdge"]));
    expect((await draw("blocksDiagram")).engineBlock.figures[0].fill).toBe("#ffffff");
  });

  test("DIAG-4 a comparison marks what was added, removed, changed and moved, across branches and a restart", async () => {
    const { session, view, ids, names, edit, draw } = await rail();
    const start = view.position;
    await session.branches.create("draft");
    await edit(({ classes, note, engine, vehicleShape, trainBlock }) => {
      listOf(classes, "persistedChildren").splice(listOf(classes, "persistedChildren").indexOf(note), 1);
      engine.visibility = "private";
      (vehicleShape.layoutConstraint as ModelObject).x = 320;
      (trainBlock.layoutConstraint as ModelObject).x = 0;
    }, "draft");
    await orrery.restart();
    const draft = await session.openView({ branch: "draft" });
    const changes = async (from: View, name: string, comparedWith: DrawOptions["comparedWith"]) => {
      const drawing = await from.diagrams.draw(ids[name], { comparedWith });
      return drawing.changes.map((change) => `${change.kind} ${names.get(change.view)}`);
    };
    expect(await changes(draft, "classes", "MAIN")).toEqual([
      "changed engineShape",
      "moved vehicleShape",
      "removed note",
    ]);
    expect(await changes(draft, "blocksDiagram", start)).toEqual(["moved trainBlock", "changed engineBlock"]);
    expect(await changes(view, "classes", "draft")).toContain("added note");
    expect(await changes(view, "classes", start)).toEqual([]);
    expect((await draw("classes", { comparedWith: "MAIN" }, draft)).note).toMatchObject({
      change: "removed",
      texts: ["Draft"],
    });

    const past = await session.openView({ branch: "draft", at: start });
    expect(await draw("classes", {}, past)).toEqual(await draw("classes"));
    const beforeImport = await session.openView({ at: 1 });
    expect(await changes(beforeImport, "classes", start)).toContain("removed trainShape");
    expect(await changes(view, "classes", 1)).toContain("added trainShape");
  });

  test("DIAG-5 a drawing has nothing of an element that the user may not read", async () => {
    const { url, ids, draw, session } = await rail();
    await session.close();
    await using company = await new Company(url).secure(orrery);
    const reader = await company.hire("reader", [
      where("READ", "!has(self.name) || !(self.name in ['Vehicle', 'speed', 'Classes'])"),
    ]);
    const view = await reader.openView();
    expect((await view.diagrams.list()).map(({ name }) => name)).toEqual(["Blocks"]);
    expect(await codeOf(view.diagrams.draw(ids.classes))).toBe("NOT_FOUND");

    await company.permit("reader", [
      where("READ", "!has(self.visibility) && (!has(self.name) || self.name != 'Engine' || has(self.target))"),
    ]);
    const again = await (await company.connect({ token: company.tokenOf("reader") })).openView();
    for (const name of ["classes", "blocksDiagram"]) {
      const drawing = JSON.stringify(await again.diagrams.draw(ids[name], { comparedWith: 1 }));
      expect(drawing).toContain("Train");
      for (const secret of ["Engine", "speed", ids.engine, ids.speed]) expect(drawing).not.toContain(secret);
    }
    expect((await draw("blocksDiagram", {}, again)).engineBlock).toMatchObject({ element: undefined, texts: [] });
  });

  test("DIAG-1 DIAG-4 the command lists diagrams, draws one, and says what is wrong", async () => {
    const { url, ids, view, edit } = await rail();
    const cli = (...args: string[]) => orrery.cli(["diagram", ...args], { url });
    const start = String(view.position);
    const { svg } = await view.diagrams.draw(ids.classes);
    await edit(({ classes, train }) => {
      classes.name = "Blocks";
      train.name = "Tram";
    });
    const out = join(temporaryFolder(), "out.svg");
    const [list, past, compared, twice, unknown] = await Promise.all([
      cli("list", "--showing", "/rail/rail.uml#pulls"),
      cli("draw", "Classes", "--at", start),
      cli("draw", ids.classes, "--compare", start, "--out", out),
      cli("draw", "Blocks"),
      cli("draw", "Plan"),
    ]);
    expect(list.stdout).toBe(`${ids.classes}  /rail/rail.notation  Blocks\n`);
    expect(past.stdout).toBe(svg);
    expect(compared.stdout).toBe(`Wrote ${out}: 1 changed\n`);
    expect(partsOf(readFileSync(out, "utf8"))[ids.trainShape]).toMatchObject({ change: "changed", texts: ["Tram"] });
    expect(twice).toMatchObject({ status: 1, stderr: expect.stringContaining(ids.blocksDiagram) });
    expect(unknown).toMatchObject({ status: 1, stderr: expect.stringContaining("orrery diagram list") });
  });
});
