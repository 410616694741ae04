import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, meta, type ModelObject, type PackageDescription } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import type { Locator, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { idOf } from "../behaviour/items.js";
import { Company, tree, where } from "../behaviour/realms.js";
import { unless } from "../harness/index.js";
import { chromiumPath } from "./browser.js";
import { commit, open, press, property, row, shows, Stage, type } from "./stage.js";

const projects = process.env.ORRERY_TEST_PROJECTS ?? "";
const NEEDS = "needs ORRERY_TEST_PROJECTS";

const PLANT: PackageDescription = {
  nsUri: "urn:test:plant",
  name: "plant",
  classes: [
    {
      name: "Part",
      features: [
        { name: "name", type: "EString", lowerBound: 1 },
        { name: "code", type: "EString", id: true },
        { name: "parts", type: "Part", containment: true, upperBound: -1 },
      ],
    },
    {
      name: "Pipe",
      features: [
        { name: "name", type: "EString" },
        { name: "feeds", type: "Part", lowerBound: 1 },
      ],
    },
  ],
};

const dialog = (page: Page): Locator => page.getByRole("dialog");
const card = (page: Page, name: string): Locator => dialog(page).getByRole("article", { name, exact: true });
const namesIn = (part: Locator): Promise<string[]> => part.locator(".name").allTextContents();
const listed = (page: Page, name: string): Locator => dialog(page).getByRole("region", { name });
const selectedRows = (page: Page): Promise<string[]> => namesIn(page.getByRole("treeitem", { selected: true }));

describe.skipIf(unless(chromiumPath, "Chromium is not on the PATH"))("editing safely in Chromium", () => {
  let stage: Stage;
  beforeAll(async () => {
    stage = await Stage.start();
  });
  afterAll(() => stage.stop());

  test("EDIT-1 undo and redo keep a colleague's commits and the locks, through a conflict, a reload and a restart", async () => {
    const { url, ids, change, read } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await press(page, "Lock");
    await type(page, "Add to tags", "horror");
    await shows(page, "tags 3", "horror");
    await page.keyboard.press("Control+z");
    await page.getByText("No uncommitted edits").waitFor();
    await press(page, "Release");
    await press(page, "Redo");
    await shows(page, "tags 3", "horror");

    await type(page, "pages", "300");
    await type(page, "title", "Prometheus");
    await row(page, "Prometheus").waitFor();
    await change("Frankenstein", { pages: 400, tags: ["old", "gothic", "classic"] });
    await press(page, "Settle 1 conflict");
    await press(page, "Mine 300");
    await press(page, "Keep the chosen");
    await dialog(page).waitFor({ state: "detached" });
    await press(page, "Undo");
    await shows(page, "title", "Frankenstein");
    await shows(page, "pages", "300");

    await page.reload();
    await press(page, "Undo");
    await shows(page, "pages", "400");
    await stage.whileExplorerIsDown(async () => {
      await page.keyboard.press("Control+Shift+z");
      await page.keyboard.press("Control+y");
      await page.getByText("2 edits waiting to be sent").waitFor();
    });
    await shows(page, "title", "Prometheus");
    await commit(page);
    expect([await read("Frankenstein", "pages"), await read("Frankenstein", "tags")]).toEqual([
      300,
      ["old", "gothic", "classic", "horror"],
    ]);
  });

  test("EDIT-8 edits that were made offline outlast a conflict, and replace no value that their user has not seen", async () => {
    const { url, ids, change, read } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await type(page, "pages", "300");
    await page.getByRole("form", { name: "Uncommitted edits" }).waitFor();
    await stage.whileExplorerIsDown(async () => {
      await type(page, "title", "Mine");
      await page.getByRole("combobox", { name: "genre" }).selectOption("Mystery");
      await type(page, "Add to tags", "horror");
      await page.getByText("3 edits waiting to be sent").waitFor();
      await change("Frankenstein", { pages: 400, title: "Theirs" });
    });
    await press(page, "Settle 1 conflict");
    await press(page, "Mine 300");
    await change("Frankenstein", { pages: 500 });
    await dialog(page).getByText("500").waitFor();
    expect(await page.getByRole("button", { name: "Keep the chosen" }).isDisabled()).toBe(true);
    await press(page, "Mine 300");
    await press(page, "Keep the chosen");
    await page.getByText('changed while your edit was waiting, so it was not set to "Mine"').waitFor();
    await commit(page);
    const values = await Promise.all(["pages", "title", "genre", "tags"].map((name) => read("Frankenstein", name)));
    expect(values).toEqual([300, "Theirs", "Mystery", ["gothic", "classic", "horror"]]);
  });

  test("EDIT-8 an offline edit of several objects is made if nobody has committed meanwhile, and is refused otherwise", async () => {
    const { url, ids, change, read } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await row(page, "The Last Man").click({ modifiers: ["Control"] });
    await page.getByRole("heading", { name: "2 objects selected" }).waitFor();
    const editOffline = (pages: string, meanwhile?: () => Promise<unknown>) =>
      stage.whileExplorerIsDown(async () => {
        await type(page, "pages", pages);
        await page.getByText("1 edit waiting to be sent").waitFor();
        await meanwhile?.();
      });
    await editOffline("100", () => change("Frankenstein", { pages: 400 }));
    await page.getByText("was waiting, so it was not made").first().waitFor();
    await row(page, "Frankenstein").click();
    await expect.poll(() => page.getByRole("textbox", { name: "pages" }).inputValue()).toBe("400");
    await row(page, "The Last Man").click({ modifiers: ["Control"] });
    await page.getByRole("heading", { name: "2 objects selected" }).waitFor();
    await editOffline("200");
    await row(page, "The Last Man").getByText("changed").waitFor();
    await commit(page);
    expect([await read("Frankenstein", "pages"), await read("The Last Man", "pages")]).toEqual([200, 200]);
  });

  test("a reload does not lock the user out, a text keeps its line ends, and an object that was left takes no edits", async () => {
    const { url, ids, change, read } = await stage.library();
    await change("Frankenstein", { title: "One\r\nTwo" });
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await press(page, "Lock");
    await page.getByRole("button", { name: "Release" }).waitFor();
    await page.reload();
    await type(page, "title", "One\nTwo\nThree");
    await commit(page);
    expect(await read("Frankenstein", "title")).toBe("One\r\nTwo\r\nThree");

    await page.route("**/api/sheet", () => undefined);
    await row(page, "The Last Man").click();
    await page.locator(".pane[inert] h1", { hasText: "Three" }).waitFor();
  });

  test("EDIT-2 the list of edits shows old and new values, and takes back single ones with their other ends", async () => {
    const { url, ids, read } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await type(page, "pages", "300");
    await press(page, "Choose author");
    await page.getByRole("option", { name: "Wilkie Collins" }).click();
    await row(page, "The Last Man").click();
    await page.keyboard.press("Delete");
    await press(dialog(page), "Delete");

    await press(page, /5 objects edited/);
    await card(page, "Frankenstein").getByText("280 → 300").waitFor();
    await card(page, "Frankenstein").getByText("Mary Shelley → Wilkie Collins").waitFor();
    await press(card(page, "Frankenstein"), "Take back author");
    await card(page, "Wilkie Collins").waitFor({ state: "detached" });
    await press(page, "Take back The Last Man");
    await expect.poll(() => namesIn(dialog(page))).toEqual(["Frankenstein"]);
    await page.keyboard.press("Control+z");
    await press(page, "Take back The Last Man");
    await expect.poll(() => namesIn(dialog(page))).toEqual(["Frankenstein"]);
    await press(page, "Close");
    await commit(page);
    expect(await read("Frankenstein", "pages")).toBe(300);
    expect(await read("Mary Shelley", "books")).toHaveLength(2);
  });

  test("EDIT-3 EDIT-4 a deletion shows what goes with it, and a commit the violations that it adds", async () => {
    const url = await stage.orrery.createRepository();
    await using session = await connect(url);
    await session.registerPackages([PLANT]);
    const tx = await session.openTransaction();
    const valve = tx.create("Part", { name: "valve" });
    const pump = tx.create("Part", { name: "pump", parts: [valve] });
    (await tx.createResource("/plant")).contents.push(tx.create("Part", { parts: [pump] }));
    (await tx.createResource("/piping")).contents.push(tx.create("Pipe", { name: "inlet", feeds: valve }));
    await tx.commit();

    const page = await stage.visit(url, { object: idOf(pump) });
    await press(page.locator("header"), "Delete");
    await card(page, "inlet").getByText("valve → not set").waitFor();
    expect(await namesIn(listed(page, "Removed"))).toEqual(["pump", "valve"]);
    expect(await page.getByRole("form", { name: "Uncommitted edits" }).count()).toBe(0);
    await press(dialog(page), "Delete");

    // The container has lacked its name all along.
    await press(page, "Commit");
    await page.getByRole("heading", { name: "This commit would add 1 violation" }).waitFor();
    await dialog(page).getByText("feeds must be set").waitFor();
    await press(page, "Commit anyway");
    await page.getByText(/Committed as/).waitFor();
    await open(page, "Validation");
    await page.getByText("2 violations in the committed objects").waitFor();
    await page.getByRole("link", { name: "inlet" }).click();
    await property(page, "feeds").locator(":focus").waitFor();
  });

  test("EDIT-5 a new object gets fresh ids in the style of its siblings'", async () => {
    const url = await stage.orrery.createRepository();
    await using session = await connect(url);
    await session.registerPackages([PLANT]);
    const tx = await session.openTransaction();
    const part = (name: string, code: string | null, xmiId: string | null, ...parts: ModelObject[]): ModelObject => {
      const object = tx.create("Part", { name, code, parts });
      meta(object).xmiId = xmiId;
      return object;
    };
    const uuid = "0f8fad5b-d9cb-469f-a165-70867728950e";
    const cases: [ModelObject, string | RegExp | null, RegExp | null][] = [
      [part("uuid", null, null, part("x", uuid, null)), /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/, null],
      [part("first", null, "_Ab3dEf6hIj9lMn2pQr5tUw"), null, /^_[\w-]{22}$/],
      [part("counted", "P-008", null, part("x", "P-007", `id-${"a1".repeat(16)}`)), "P-009", /^id-[\da-f]{32}$/],
      [part("none", "N1", "n1", part("x", null, null)), null, null],
    ];
    (await tx.createResource("/plant")).contents.push(...cases.map(([parent]) => parent));
    await tx.commit();

    const page = await stage.visit(url, { object: idOf(cases[0][0]) });
    for (const [parent] of cases) {
      await row(page, `${parent.name as string} Part`).click();
      await shows(page, "name", parent.name as string);
      await press(property(page, "parts"), "New");
      await shows(page, "name", "");
      await type(page, "name", `in ${parent.name as string}`);
      await row(page, `in ${parent.name as string}`).waitFor();
    }
    await commit(page);
    await tx.refresh();
    const like = (expected: string | RegExp | null): unknown => expected && expect.stringMatching(expected);
    for (const [parent, code, xmiId] of cases) {
      const added = (parent.parts as ModelObject[]).at(-1) as ModelObject;
      expect([added.code, meta(added).xmiId]).toEqual([like(code), like(xmiId)]);
    }
    expect(await session.validation.check()).toEqual([]);
  });

  test("EDIT-6 rows of the tree and of a query are edited and deleted together, by mouse and by keyboard", async () => {
    const { url, ids, read } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    const { keyboard } = page;
    await row(page, "The Moonstone").click({ modifiers: ["Shift"] });
    await row(page, "The Last Man").click({ modifiers: ["Control"] });
    await page.getByRole("heading", { name: "2 objects selected" }).waitFor();
    await type(page, "pages", "100");
    await row(page, "The Moonstone").getByText("changed").waitFor();
    await type(page, "pages", "many");
    await page.getByText('"many" is not a value of EInt').waitFor();
    await keyboard.press("Escape");

    await row(page, "The Last Man").click();
    for (const key of ["Shift+ArrowDown", "Control+ArrowDown", "Control+ArrowDown", "Space"]) await keyboard.press(key);
    await expect.poll(() => selectedRows(page)).toEqual(["The Last Man", "The Moonstone", "Wilkie Collins"]);
    await keyboard.press("Delete");
    await dialog(page).getByText("This removes 3 objects and changes 2 others").waitFor();
    await dialog(page).locator("[type=submit]:focus").waitFor();
    await keyboard.press("Enter");
    await row(page, "Wilkie Collins").waitFor({ state: "detached" });
    await keyboard.press("Control+z");
    await row(page, "Wilkie Collins").waitFor();

    await open(page, "Query");
    await press(page, "any object");
    await page.getByRole("option", { name: "Book" }).click();
    await page.getByLabel("Select The Last Man").press("Shift+ArrowDown");
    await page.getByRole("heading", { name: "2 objects selected" }).waitFor();
    await page.getByRole("combobox", { name: "genre" }).selectOption("Novel");
    await expect.poll(() => page.getByRole("cell", { name: "Novel" }).count()).toBe(2);
    await page.getByLabel("Select The Moonstone").click();
    await page.getByRole("heading", { name: "1 object selected" }).waitFor();
    await press(page, "Delete");
    await press(dialog(page), "Delete");
    await page.getByText("2 objects", { exact: true }).first().waitFor();
    await commit(page);
    const values = [read("Frankenstein", "pages"), read("The Moonstone", "pages"), read("The Moonstone", "genre")];
    expect(await Promise.all(values)).toEqual([100, 100, "Novel"]);
    expect(await read("City Library", "books")).toHaveLength(2);
  });

  test("EDIT-7 a restricted user learns nothing hidden, and cannot delete or edit what is read-only", async () => {
    await using company = await Company.found(stage.orrery);
    await company.admin.registerPackages([PLANT]);
    await company.edit(async (tx) => {
      const [a, b, leaf, plan] = await Promise.all(["a", "b", "leaf", "plan"].map((x) => tx.getObject(company.id(x))));
      Object.assign(plan, { name: "secret plan", link: b });
      (await tx.getResource("/vault/plans")).contents.push(tx.create("Pipe", { name: "secret pipe" }));
      (await tx.createResource("/notices")).contents.push(
        tx.create("Item", { name: "notice", link: leaf }),
        tx.create("Pipe", { name: "open pipe" }),
      );
      a.link = plan;
    });
    await company.hire("clerk", [
      tree("WRITE", "/shop"),
      tree("READ", "/notices"),
      where("READ", "self.path() == '/'"),
    ]);
    const page = await stage.visit(company.url, { token: company.tokenOf("clerk"), object: company.id("b") });
    const answers: Promise<string>[] = [];
    page.on("response", (response) => void answers.push(response.text().catch(() => "")));

    await press(page.locator("header"), "Delete");
    await dialog(page).getByText("This removes 1 object and changes 1 other").waitFor();
    await press(page, "Cancel");
    await row(page, "a Item").click();
    await page.keyboard.press("Delete");
    await dialog(page).getByText("You may not change 1 of these objects").waitFor();
    await card(page, "notice").getByText("leaf → not set").waitFor();
    expect(await dialog(page).getByRole("button", { name: "Delete" }).isDisabled()).toBe(true);
    await press(page, "Cancel");

    await press(property(page, "link"), "Remove");
    await press(page, /1 object edited/);
    await card(page, "a").getByText("Item (no access) → not set").waitFor();
    await press(page, "Take back a");
    await page.getByText("No object is changed").waitFor();
    await press(page, "Close");
    await press(page, "Undo");
    await row(page, "a Item").getByText("changed").waitFor();
    await row(page, "notices").click({ modifiers: ["Control"] });
    await page.getByText("Of these, 1 object cannot be changed").waitFor();

    await open(page, "Validation");
    await page.getByText("1 violation in the committed objects").waitFor();
    await commit(page);
    await page.close();
    expect((await Promise.all(answers)).join()).not.toContain("secret");
  });

  test.skipIf(unless(projects, NEEDS))(
    "EDIT-3 EDIT-5 a Capella component is deleted knowingly, and another added",
    async () => {
      const url = await stage.orrery.createRepository();
      await using session = await connect(url);
      const project = join(projects, "capella-eole");
      await importFiles(session, { files: [join(project, "model")], metamodels: [join(project, "metamodel")] });
      const view = await session.openView();
      const [component] = await view.query.where("LogicalComponent", "self.name == 'Campaign Scheduler'");
      const page = await stage.visit(url, { object: idOf(component) });
      await press(page.locator("header"), "Delete");
      await listed(page, "Changed").getByText("EOLE_AF_UC.aird").first().waitFor();
      await press(dialog(page), "Delete");
      await press(page, "Commit");
      await dialog(page).getByText("target must be set").first().waitFor();
      await press(page, "Cancel");
      await press(page, "Undo");
      await page.getByText("No uncommitted edits").waitFor();

      await page.goto(page.url().replace(idOf(component), idOf(meta(component).container as ModelObject)));
      await press(property(page, meta(component).containingFeature?.name ?? ""), "New");
      await shows(page, "name", "");
      await type(page, "name", "Spare");
      await commit(page);
      const folder = await mkdtemp(join(tmpdir(), "orrery-editing-"));
      onTestFinished(() => rm(folder, { recursive: true }));
      await exportFiles(session, { path: "/", out: folder });
      const text = await readFile(join(folder, "EOLE_AF_UC.capella"), "utf8");
      expect(text).toMatch(/id="[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}"\s+name="Spare"/);
    },
  );
});
