import { readFile } from "node:fs/promises";
import { meta } from "@orrery/client";
import type { Locator, Route } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Company, PASSWORD, where } from "../behaviour/realms.js";
import { unless } from "../harness/index.js";
import { chromiumPath } from "./browser.js";
import { commit, EXAMPLE, field, MODEL, open, press, property, row, shows, Stage, type } from "./stage.js";

describe.skipIf(unless(chromiumPath, "Chromium is not on the PATH"))("the explorer in Chromium", () => {
  let stage: Stage;
  beforeAll(async () => {
    stage = await Stage.start();
  });
  afterAll(() => stage.stop());

  test("two pages see each other, and each other's commits", async () => {
    const { url, ids, session } = await stage.library();
    const [ada, bob] = await Promise.all(
      ["ada", "bob"].map((user) => stage.visit(url, { user, object: ids.Frankenstein })),
    );
    await shows(bob, "pages", "280");
    await type(ada, "pages", "300");
    await commit(ada, "Count again");
    await shows(bob, "pages", "300");
    await type(bob, "title", "Prometheus");
    await commit(bob);
    await row(ada, "Prometheus").waitFor();

    const commits: string[] = [];
    for await (const { user, comment } of session.history({ limit: 2 })) commits.push(`${user}: ${comment}`);
    expect(commits).toEqual(["bob: ", "ada: Count again"]);
    await press(ada, /Who is connected/);
    await ada.getByRole("region", { name: "Connected" }).getByText("bob").waitFor();
  });

  test("conflicts show mine and theirs, and each is settled as chosen", async () => {
    const { url, ids, change, read } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await type(page, "pages", "300");
    await row(page, "Frankenstein").getByText("changed").waitFor();
    await type(page, "title", "My title");
    await row(page, "My title").waitFor();
    await change("Frankenstein", { pages: 400, title: "Their title" });

    await press(page, "Settle 2 conflicts");
    await page.getByRole("button", { name: "Theirs, by founder 400" }).waitFor();
    await press(page, "Mine 300");
    await press(page, "Theirs, by founder Their title");
    await press(page, "Keep the chosen");
    await commit(page);
    expect([await read("Frankenstein", "pages"), await read("Frankenstein", "title")]).toEqual([300, "Their title"]);
  });

  test("a lock blocks another's edit and commit until it is released or broken", async () => {
    const { url, ids, read } = await stage.library();
    const [ada, bob] = await Promise.all(
      ["ada", "bob"].map((user) => stage.visit(url, { user, object: ids.Frankenstein })),
    );
    await type(bob, "pages", "300");
    await row(bob, "Frankenstein").getByText("changed").waitFor();
    await press(ada, "Lock");
    await row(bob, "Frankenstein")
      .getByText(/ada · \d+ s/)
      .waitFor();
    await expect.poll(() => field(bob, "pages").isEditable()).toBe(false);
    await press(bob, "Commit");
    await bob.locator(".notice", { hasText: "ada" }).waitFor();
    expect(await read("Frankenstein", "pages")).toBe(280);

    await press(ada, "Release");
    await expect.poll(() => field(bob, "pages").isEditable()).toBe(true);
    await press(ada, "Lock");
    await open(bob, "Locks");
    await press(bob, "Break…");
    await press(bob, "Break the lock");
    await bob.getByText("Nothing is locked").waitFor();
    await commit(bob);
    await shows(ada, "pages", "300");
  });

  test("a branch is made, merged with a conflict settled, tagged and looked back on", async () => {
    const { url, ids, change, read, session } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await open(page, "History");
    await press(page, "New branch");
    await type(page, "Name", "reprint");
    await expect.poll(() => page.getByLabel("Branch", { exact: true }).inputValue()).toBe("MAIN/reprint");
    await open(page, "Model");
    await type(page, "pages", "300");
    await type(page, "title", "Prometheus");
    await commit(page, "Reprint it");
    await change("Frankenstein", { pages: 400 });

    await page.getByLabel("Branch", { exact: true }).selectOption("MAIN");
    await open(page, "History");
    await press(page, "Merge…");
    await press(page, "MAIN, by founder 400");
    await press(page, "Merge");
    await commit(page);
    expect([await read("Frankenstein", "pages"), await read("Frankenstein", "title")]).toEqual([400, "Prometheus"]);
    expect((await session.history().next()).value).toMatchObject({ mergeSource: { branch: "MAIN/reprint" } });

    await open(page, "History");
    await page.getByRole("option", { name: "Reprint it" }).click();
    await page.getByText("280 → 300").waitFor();
    await page.getByRole("option", { name: "Open the library" }).click();
    await press(page, "Tag");
    await type(page, "Name", "opening");
    await page.getByRole("option", { name: /Open the library.*opening/ }).waitFor();
    await press(page, "See the model then");
    await page.reload();
    await shows(page, "pages", "280");
    expect(await field(page, "pages").isEditable()).toBe(false);
  });

  test("a restricted user logs in, and sees what may not be read or changed", async () => {
    await using company = await Company.found(stage.orrery);
    await company.hire("clerk", [
      ["PackagePermission", { nsUri: "urn:orrery:resource" }],
      where("READ", "self.name == 'top'"),
      where("WRITE", "self.name == 'b'"),
    ]);
    await company.admin.security.resetPassword("clerk", PASSWORD);
    const page = await stage.visit(company.url, { object: company.id("top") });
    await field(page, "User").fill("clerk");
    await page.getByLabel("Password").fill("a guess");
    await press(page, "Log in");
    await page.getByRole("alert").waitFor();
    await page.getByLabel("Password").fill(PASSWORD);
    await press(page, "Log in");

    await page.getByText("You may read this, but not change it").waitFor();
    expect(await field(page, "name").isEditable()).toBe(false);
    await row(page, "top").dblclick();
    await row(page, "no access").click();
    await page.getByText("You may not read this Item").waitFor();
    await row(page, "b Item").click();
    await page.getByRole("heading", { name: "b", exact: true }).waitFor();
    await type(page, "count", "5");
    await row(page, "b Item").getByText("changed").waitFor();

    // A new password ends the login, but not the edit.
    await company.admin.security.resetPassword("clerk", `new ${PASSWORD}`);
    await page.getByText("Your login has ended").waitFor();
    await field(page, "User").fill("clerk");
    await page.getByLabel("Password").fill(`new ${PASSWORD}`);
    await press(page, "Log in");
    await shows(page, "count", "5");
    await commit(page);
    expect((await company.admin.history().next()).value).toMatchObject({ user: "clerk" });
    await open(page, "History");
    await page.locator("ins", { hasText: "5" }).waitFor();

    const [cookie] = await page.context().cookies();
    expect(cookie).toMatchObject({ httpOnly: true, sameSite: "Strict" });
    const inReach = await page.evaluate(
      "JSON.stringify([document.cookie, location.href, sessionStorage, localStorage])",
    );
    expect(inReach).not.toContain(new URLSearchParams(cookie.value).get("token"));
    await press(page, /Who is connected/);
    await press(page, "Log out");
    await page.getByLabel("Password").waitFor();
  });

  test("a name that is HTML is shown as text", async () => {
    const html = `<img src="x" onerror="document.title='run'"><b>bold</b>`;
    const { url, ids, change } = await stage.library();
    await change("Frankenstein", { title: html });
    const page = await stage.visit(url, { user: "<i>eve</i>", object: ids.Frankenstein });
    const isText = async (selector: string): Promise<void> => {
      await page.locator(selector, { hasText: `<img src="x"` }).first().waitFor();
      expect(await page.locator('img[src="x"], b, header i').count()).toBe(0);
    };
    await isText("h1");
    await isText("[role=treeitem]");
    await open(page, "Diagram");
    await isText("svg text");
    await open(page, "History");
    await isText("ins");
    await open(page, "Query");
    await press(page, "Run");
    await isText("td");
    await page.getByText("<i>eve</i>").first().waitFor();
  });

  test("edits outlast a restart of the server, with one that was never sent", async () => {
    const { url, ids, change, read, session } = await stage.library();
    const page = await stage.visit(url, { object: ids["City Library"] });
    await press(property(page, "books"), "New");
    await type(page, "title", "Solaris");
    await row(page, "Solaris").waitFor();
    await stage.whileExplorerIsDown(async () => {
      await type(page, "pages", "204");
      await page.getByText(/edits? waiting to be sent/).waitFor();
      await press(page, "Export everything");
      await page.locator(".notice", { hasText: "does not answer" }).waitFor();
      await change("Frankenstein", { title: "Prometheus" });
    });
    await row(page, "Prometheus").waitFor();
    await expect.poll(() => page.getByText("does not answer").count()).toBe(0);
    await page.reload();
    await shows(page, "pages", "204");
    await commit(page);
    const added = await (await session.openView()).query.where("Book", "self.title == 'Solaris'");
    expect(added.map(({ pages }) => pages as number)).toEqual([204]);
    expect(await read("City Library", "books")).toHaveLength(4);
  });

  test.each([
    ["after", true],
    ["before", false],
  ])("a commit is stored once if the server dies %s it has passed it on", async (_when, arrives) => {
    const { url, ids, change, read, session } = await stage.library();
    const page = await stage.visit(url, { user: "founder", object: ids["City Library"] });
    await press(property(page, "books"), "New");
    await type(page, "title", "Solaris");
    await row(page, "Solaris").waitFor();
    await row(page, "Frankenstein").click();
    await shows(page, "pages", "280");
    await type(page, "Add to tags", "horror");
    await shows(page, "tags 3", "horror");

    // The page must not hear of the commit in any other way.
    await page.route("**/api/watch", (route) => route.abort());
    await change("The Moonstone", { title: "Moonstone" });
    await page.getByText("Offline.").waitFor();
    const sent = new Promise<Route>((resolve) => void page.route("**/api/commit", resolve, { times: 1 }));
    await field(page, "Comment").fill("Change Frankenstein");
    await press(page, "Commit");
    const request = await sent;
    if (arrives) await request.fetch();
    await stage.whileExplorerIsDown(async () => {
      await request.abort();
      await page.unroute("**/api/watch");
      // It has the same user and comment.
      await change("Frankenstein", { pages: 300 });
    });

    await page.getByText(/Committed as #\d+/).waitFor();
    expect(await page.getByRole("form").count()).toBe(0);
    expect(await read("Frankenstein", "tags")).toEqual(["gothic", "classic", "horror"]);
    expect(await read("City Library", "books")).toHaveLength(4);
    const comments: string[] = [];
    for await (const { comment } of session.history()) comments.push(comment);
    expect(comments.filter((comment) => comment === "Change Frankenstein")).toHaveLength(2);
  });

  test("edits outlast a restart of the repository's services", async () => {
    const { url, ids, read } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await type(page, "pages", "300");
    await row(page, "Frankenstein").getByText("changed").waitFor();
    await stage.orrery.restart();
    await commit(page);
    expect(await read("Frankenstein", "pages")).toBe(300);
  });

  test("edits on a branch that is deleted are reported as lost, and the page goes on", async () => {
    const { url, ids, session } = await stage.library();
    await session.branches.create("trial");
    const page = await stage.visit(url, { object: `${ids.Frankenstein}&branch=MAIN/trial` });
    await type(page, "pages", "300");
    await row(page, "Frankenstein").getByText("changed").waitFor();
    await session.branches.delete("trial");
    await page.getByText("Your uncommitted edits cannot be restored").waitFor();
    await page.getByLabel("Branch", { exact: true }).selectOption("MAIN");
    await shows(page, "pages", "280");
  });

  test("lists and references are edited, a bad value is explained, and discarding undoes it all", async () => {
    const { url, ids, read } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    await type(page, "pages", "many");
    await page.getByText('"many" is not a value of EInt').waitFor();
    await field(page, "pages").press("Escape");
    await type(page, "Add to tags", "horror");
    await shows(page, "tags 3", "horror");
    await property(page, "tags").getByLabel("Move up").last().click();
    await shows(page, "tags 2", "horror");
    await property(page, "tags").getByLabel("Remove").first().click();
    await page.getByLabel("genre", { exact: true }).last().selectOption("Mystery");
    await press(page, "Choose author");
    await page.getByRole("option", { name: "Wilkie Collins" }).click();
    await property(page, "author").getByText("Wilkie Collins").waitFor();
    await commit(page);
    expect([await read("Frankenstein", "tags"), await read("Frankenstein", "genre")]).toEqual([
      ["horror", "classic"],
      "Mystery",
    ]);
    expect(await read("Wilkie Collins", "books")).toHaveLength(2);

    await press(page.locator("header"), "Delete");
    await press(page.getByRole("dialog"), "Delete");
    await row(page, "Frankenstein").waitFor({ state: "detached" });
    await press(page, "Discard");
    await press(page.getByRole("dialog"), "Discard");
    await row(page, "Frankenstein").waitFor();
  });

  test("files are dropped, queried, drawn and downloaded", async () => {
    const page = await stage.visit(await stage.orrery.createRepository());
    await page.getByText("Nothing here yet").waitFor();
    const [metamodel, model] = await Promise.all(EXAMPLE.map((file) => readFile(file, "utf8")));
    const stray = model
      .replace('528" genre="Mystery" author="//@writers.1', '1" author="lost.library#/')
      .replace(' books="//@books.2"', "");
    const files = JSON.stringify({ "library.ecore": metamodel, "città 1.library": model, "stray.library": stray });
    const dataTransfer = await page.evaluateHandle(`Object.entries(${files}).reduce(
      (transfer, [name, text]) => (transfer.items.add(new File([text], name)), transfer), new DataTransfer())`);
    await page.getByRole("main").dispatchEvent("dragenter", { dataTransfer });
    await page.getByText("Drop to import").waitFor();
    await page.getByRole("main").dispatchEvent("drop", { dataTransfer });
    await page.getByText("Drop to import").waitFor({ state: "detached" });
    await press(page, "Import 3 files");
    await page.getByText("2 resources with 12 objects").waitFor();
    await page.getByRole("listitem").filter({ hasText: "lost.library" }).getByText("1 reference").waitFor();
    await press(page, "Done");

    await row(page, "città 1.library").click();
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Export")]);
    expect(await readFile(await download.path(), "utf8")).toBe(model);

    await open(page, "Classes");
    await page.locator("svg text", { hasText: "pages: EInt" }).waitFor();
    await open(page, "Query");
    await press(page, "any object");
    await page.getByRole("option", { name: "Book" }).click();
    await type(page, "Condition", "self.pages >");
    await page.getByRole("alert").waitFor();
    await type(page, "Condition", "self.pages > 500");
    await expect.poll(() => page.locator("td .name").allTextContents()).toEqual(["The Moonstone"]);
    expect(await page.locator("th").allTextContents()).not.toContain("title");
  });

  test("the focus follows the work, from a search to a commit and a deletion", async () => {
    const { url, ids, session } = await stage.library();
    const page = await stage.visit(url, { object: ids.Frankenstein });
    const { keyboard } = page;
    const tree = page.getByRole("tree");
    const focused = (element: Locator): Promise<void> => element.and(page.locator(":focus")).waitFor();
    await shows(page, "pages", "280");
    await keyboard.press("/");
    await keyboard.type("city lib");
    await page.locator(".choices[aria-busy=false]").getByText("City Library").waitFor();
    await keyboard.press("Enter");
    await focused(tree);

    await press(property(page, "books"), "New");
    await focused(field(page, "title"));
    await keyboard.type("Frankenstein");
    await field(page, "Add to tags").fill("sequel");
    await keyboard.press("Control+s");
    await focused(field(page, "Comment"));
    await keyboard.press("Enter");
    await focused(tree);
    const added = await (await session.openView()).query.where("Book", "'sequel' in self.tags");
    expect(added.map(({ title, tags }) => [title as string, ...(tags as string[])])).toEqual([
      ["Frankenstein", "sequel"],
    ]);

    await keyboard.press("/");
    await keyboard.type("frank");
    await page.getByRole("option", { name: "Frankenstein" }).filter({ hasText: ids.Frankenstein }).click();
    await focused(tree);
    await keyboard.press("F2");
    await focused(field(page, "title"));
    await shows(page, "pages", "280");
    await type(page, "tags 1", "grim");
    await row(page, "Frankenstein").getByText("changed").waitFor();
    await property(page, "tags").getByLabel("Remove").last().press("Enter");
    await field(page, "tags 2").waitFor({ state: "detached" });
    await focused(field(page, "tags 1"));
    await keyboard.press("Escape");
    await focused(tree);

    await press(page.locator("header"), "Delete");
    await press(page.getByRole("dialog"), "Delete");
    await focused(tree);
    await press(page, "Discard");
    await press(page.getByRole("dialog"), "Discard");
    await focused(tree);
  });

  test("a long list is walked and searched by keyboard, and only a part of it reaches the page", async () => {
    const { url, session } = await stage.library();
    const tx = await session.openTransaction();
    const [library] = (await tx.getResource(MODEL)).contents;
    library.writers.push(
      ...Array.from({ length: 3000 }, (_, index) => tx.create("Writer", { name: `Scribe ${index}` })),
    );
    await tx.commit();
    const page = await stage.visit(url, { object: meta(library).id as string });
    const sizes: number[] = [];
    page.on(
      "response",
      (response) =>
        void response.body().then(
          (body) => sizes.push(body.length),
          () => undefined,
        ),
    );
    await row(page, "City Library").waitFor();
    await page.getByRole("tree").press("ArrowRight");
    await row(page, "Scribe 0").waitFor();
    await page.keyboard.press("End");
    await shows(page, "name", "Scribe 2999");
    expect(await page.getByRole("treeitem").count()).toBeLessThan(60);

    await page.keyboard.press("/");
    await page.keyboard.type("scribe 1500");
    await page.getByRole("option", { name: "Scribe 1500" }).waitFor();
    await page.locator(".choices[aria-busy=false]").waitFor();
    await page.keyboard.press("Enter");
    await page.getByRole("treeitem", { name: "Scribe 1500", selected: true }).waitFor();
    await page.keyboard.press("ArrowDown");
    await shows(page, "name", "Scribe 1501");
    expect(Math.max(...sizes)).toBeLessThan(50_000);

    // While one block of rows is on its way, scrolling on asks for no other.
    const held: Route[] = [];
    await page.route("**/api/tree", (route) => void held.push(route));
    for (const index of [200, 700, 2500]) {
      await page.evaluate(`document.querySelector("[role=tree]").scrollTop = ${index * 28}`);
      await page.locator(`.skeleton[style*="top: ${index * 28}px"]`).waitFor();
    }
    await expect.poll(() => held.length).toBe(1);
    await page.unroute("**/api/tree");
    await row(page, "Scribe 2500").waitFor();
  });
});
