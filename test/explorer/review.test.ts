/** Comparing, previewing, blame, undo and pick in the explorer. */
import { connect, type ModelObject, type Session } from "@orrery/client";
import type { Locator, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Company, tree, where } from "../behaviour/realms.js";
import { editRail, importRail } from "../diagrams/fixtures.js";
import { unless } from "../harness/index.js";
import { chromiumPath } from "./browser.js";
import { commit, goTo, open, press, property, receivedBy, shows, Stage, type } from "./stage.js";

const TEXT = Array.from({ length: 30 }, (_, line) => `This is line ${line}, in a long text.\n`).join("");
const edited = (text: string, line: number, word: string): string => text.replace(`line ${line},`, `${word} ${line},`);

const region = (page: Page, name: string): Locator => page.getByRole("region", { name, exact: true });
const textsOf = (locator: Locator): ReturnType<typeof expect.poll<string[]>> =>
  expect.poll(() => locator.allTextContents());
const changed = (page: Page): Locator => page.locator(".change > header .name");

async function newestCommit(session: Session): Promise<number> {
  return (await session.history().next()).value.position;
}

describe.skipIf(unless(chromiumPath, "Chromium is not on the PATH"))("reviewing in Chromium", () => {
  let stage: Stage;
  beforeAll(async () => {
    stage = await Stage.start();
  });
  afterAll(() => stage.stop());

  test("TIME-13 a comparison is a tree with its layout folded away, can be narrowed, and leads to the drawings", async () => {
    const url = await stage.orrery.createRepository();
    await using session = await connect(url);
    const ids = await importRail(session);
    await session.tags.create("v1");
    await session.branches.create("draft");
    const change = ({ speed, train, engine, dEngine, vehicleShape }: Record<string, ModelObject>): void => {
      train.name = "<b>Tram</b>";
      speed.visibility = "public";
      for (const object of [engine, dEngine]) object.name = "Motor";
      vehicleShape.layoutConstraint.x = 350;
    };
    const position = await editRail(session, ids, change, "draft");
    const page = await stage.visit(url);
    await open(page, "Compare");
    await textsOf(changed(page)).toEqual(["<b>Tram</b>", "speed", "Motor"]);
    expect(page.url()).toContain("#compare?from=MAIN&to=MAIN%2Fdraft");
    const levels = await page.locator(".change-tree > li").evaluateAll((rows) => rows.map((row) => row.ariaLevel));
    expect(levels).toEqual(["1", "2", "3", "2"]);
    await press(page, "Show 2 layout changes");
    await expect.poll(() => changed(page).count()).toBe(5);
    await press(page, "Hide 2 layout changes");

    await press(page, "Only within <b>Tram</b>");
    await page.reload();
    await textsOf(changed(page)).toEqual(["<b>Tram</b>", "speed"]);
    await press(page, "Narrow…");
    await type(page, "A path, or an object's id", "/rail/rail.aird");
    await page.getByText("Only the layout of diagrams differs.").waitFor();
    await press(page, "Show all");

    await page.getByLabel("From", { exact: true }).selectOption("v1");
    await page.getByLabel("To", { exact: true }).selectOption({ label: "A commit or a time…" });
    await type(page, "A commit or a time", "#999");
    await page.getByRole("alert").getByText("999").waitFor();
    await goTo(page, `compare?from=v1&to=${position}`);
    await textsOf(region(page, "Changed diagrams").getByRole("link")).toEqual(["Blocks", "Classes"]);
    await open(page, "Blocks");
    await textsOf(page.locator(".drawing [data-change=changed]")).toContain("Motor");
  });

  test("TIME-13 MERGE-17 a preview stores nothing, forgets a choice that is outdated, and merges the lines of a text", async () => {
    const { url, change, read, session } = await stage.library();
    await change("Frankenstein", { title: TEXT });
    await session.branches.create("draft");
    await change("Frankenstein", { title: edited(TEXT, 12, "SOURCE"), pages: 300 }, "draft");
    await change("Frankenstein", { title: edited(TEXT, 25, "TARGET"), pages: 400 });
    const before = await newestCommit(session);
    const page = await stage.visit(url);
    await goTo(page, "compare?tab=merge&from=MAIN&to=MAIN/draft");
    const merge = page.getByRole("button", { name: "Merge", exact: true });
    await textsOf(region(page, "Conflicts").locator("ins")).toEqual(["TARGET", "SOURCE", "SOURCE", "TARGET"]);
    expect(await merge.isDisabled()).toBe(true);
    await press(page, /^Both edits/);
    await press(page, "MAIN/draft, by founder 300");
    await page.getByText("All conflicts are settled.").waitFor();
    await textsOf(region(page, "Changes").locator("ins")).toEqual(["SOURCE", "300"]);
    expect(await newestCommit(session)).toBe(before);

    await change("Frankenstein", { pages: 301 }, "draft");
    await page.getByText("Choose what to keep in 1 conflict.").waitFor();
    await press(page, "MAIN/draft, by founder 301");
    await merge.click();
    await shows(page, "Comment", "Merge MAIN/draft");
    await press(page, "Undo");
    await page.getByText('Undone: "Merge MAIN/draft".').waitFor();
    await press(page, "Redo");
    await shows(page, "Comment", "Merge MAIN/draft");
    await commit(page);
    await page.getByRole("heading", { name: "Nothing to merge" }).waitFor();
    expect(await read("Frankenstein", "pages")).toBe(301);
    expect(await read("Frankenstein", "title")).toBe(edited(edited(TEXT, 12, "SOURCE"), 25, "TARGET"));
  });

  test("EDIT-1 EDIT-2 a merge that changes no object says that it is recorded, and its undo takes back its comment", async () => {
    const { url, ids, change, session } = await stage.library();
    await session.branches.create("draft");
    await change("Frankenstein", { pages: 300 }, "draft");
    const page = await stage.visit(url);
    await goTo(page, "compare?tab=merge&from=MAIN&to=MAIN/draft");
    await press(page, "Merge");
    await press(page, /1 object edited/);
    await press(page, "Take back Frankenstein");
    await page.getByText("A commit still records the merge").waitFor();
    await press(page, "Close");
    await press(page, "Undo");
    await press(page, "Undo");
    await page.getByText("No uncommitted edits").waitFor();
    await goTo(page, `model?object=${ids.Frankenstein}`);
    await type(page, "pages", "310");
    await commit(page);
    expect((await session.history().next()).value).toMatchObject({ comment: "", mergeSource: null });
  });

  test("MERGE-17 a conflict of uncommitted edits marks both edits of a long text, and can keep both", async () => {
    const { url, ids, change, read } = await stage.library();
    await change("Frankenstein", { title: TEXT });
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await type(page, "title", edited(TEXT, 12, "MINE"));
    await page.getByRole("form", { name: "Uncommitted edits" }).waitFor();
    await change("Frankenstein", { title: edited(TEXT, 25, "THEIRS") });
    await press(page, "Settle 1 conflict");
    await textsOf(page.getByRole("dialog").locator("ins")).toEqual(["MINE", "THEIRS", "MINE", "THEIRS"]);
    await press(page, /^Both edits/);
    await press(page, "Keep the chosen");
    await commit(page);
    expect(await read("Frankenstein", "title")).toBe(edited(edited(TEXT, 12, "MINE"), 25, "THEIRS"));
  });

  test("TIME-14 a commit is picked, blamed through the pick, shown for one object, and undone despite a conflict", async () => {
    const { url, ids, change, read, session } = await stage.library();
    await session.branches.create("draft");
    await using ann = await connect(url, { user: "ann" });
    const tx = await ann.openTransaction({ branch: "draft" });
    (await tx.getObject(ids.Frankenstein)).pages = 896;
    (await tx.getObject(ids["Mary Shelley"])).name = "M. Shelley";
    const { position } = await tx.commit({ comment: "Longer" });
    await change("Frankenstein", { title: "Left behind" }, "draft");
    const page = await stage.visit(url, { user: "bob", object: ids.Frankenstein });
    await open(page, "History");
    await page.getByRole("option", { name: "Longer" }).click();
    await press(page, "Pick…");
    await textsOf(changed(page)).toEqual(["Frankenstein", "M. Shelley"]);
    await press(page, "Pick");
    await commit(page);
    const pick = await newestCommit(session);

    await open(page, "Model");
    await open(page, "Blame");
    const origin = new RegExp(`896Longerann · .* · #${position}From MAIN/draft, brought by bob in #${pick}$`);
    await expect.poll(() => page.locator(".blame").getByLabel("pages").textContent()).toMatch(origin);
    await property(page, "created").getByText("Open the library").waitFor();
    await property(page, "title").getByText("Since it was created").waitFor();
    await open(page, `#${pick}`);
    await page.getByRole("heading", { name: `Pick commit #${position}` }).waitFor();
    await textsOf(changed(page)).toEqual(["Frankenstein"]);

    await change("Frankenstein", { pages: 900 });
    await press(page, "Undo…");
    await page.getByText("Choose what to keep in 1 conflict.").waitFor();
    await press(page, "Prefer MAIN");
    await press(page.getByRole("main"), "Undo");
    await commit(page);
    const values = [read("Frankenstein", "pages"), read("Frankenstein", "title"), read("Mary Shelley", "name")];
    expect(await Promise.all(values)).toEqual([900, "Frankenstein", "Mary Shelley"]);
  });

  test("TIME-13 TIME-14 a restricted user's page receives nothing that is hidden, even after losing a right", async () => {
    const company = await Company.found(stage.orrery);
    onTestFinished(() => company[Symbol.asyncDispose]());
    await company.hire("clerk", [tree("READ", "/shop/items")]);
    await company.admin.branches.create("draft");
    const edit = (branch: string, count: number): Promise<number> =>
      company.edit(
        async (tx) => {
          const [a, b, plan] = await Promise.all(["a", "b", "plan"].map((name) => tx.getObject(company.id(name))));
          if (branch === "MAIN") plan.name = "SECRET";
          Object.assign(branch === "MAIN" ? b : a, { link: plan, size: count });
          a.count = count;
        },
        { branch, comment: branch === "MAIN" ? "SECRET comment" : "Link" },
      );
    const [onDraft, onMain] = [await edit("draft", 11), await edit("MAIN", 22)];
    const page = await stage.visit(company.url, { token: company.tokenOf("clerk") });
    const received = receivedBy(page);
    await goTo(page, "compare?tab=merge&from=MAIN&to=MAIN/draft");
    await textsOf(page.locator(".conflict h3")).toEqual(['Item "a" count']);
    await press(page, "Prefer MAIN/draft");
    await press(page, "Merge");
    await page.locator(".notice.bad").waitFor();
    await goTo(page, `compare?from=MAIN&pick=${onDraft}`);
    await textsOf(changed(page)).toEqual(["a"]);
    await goTo(page, `compare?from=MAIN&undo=${onMain}`);
    await page.getByRole("heading", { name: "That did not work" }).waitFor();
    await goTo(page, `model?object=${company.id("b")}&tab=blame`);
    await property(page, "link").getByText("No comment").click();
    await textsOf(changed(page)).toEqual(["b"]);
    await goTo(page, `compare?from=MAIN&to=MAIN/draft&within=${company.id("plan")}`);
    await page.getByRole("heading", { name: /No differences|Not here/ }).waitFor();
    await press(page, "Show all");
    await textsOf(changed(page)).toEqual(["a", "b"]);

    await company.permit("clerk", []);
    await page.getByRole("heading", { name: "No differences" }).waitFor();
    expect(await received()).toContain("count");
    expect(await received()).not.toMatch(/SECRET|vault|\bplans?\b/);
  });

  test("TIME-13 a change that hides an object from the reviewer does not pass for one of formatting", async () => {
    const company = await Company.found(stage.orrery);
    onTestFinished(() => company[Symbol.asyncDispose]());
    await company.hire("clerk", [where("READ", "self.name == 'a'")]);
    await company.admin.branches.create("draft");
    await company.edit(async (tx) => void ((await tx.getObject(company.id("a"))).name = "SECRET"), { branch: "draft" });
    const page = await stage.visit(company.url, { token: company.tokenOf("clerk") });
    await goTo(page, "compare?from=MAIN&to=MAIN/draft");
    await textsOf(page.locator(".change > .aside")).toEqual(["You may not read what has changed."]);
  });
});
