import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { exportFiles } from "@orrery/files";
import { WorkingCopy } from "@orrery/working-copy";
import type { Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { fromBufferPromise } from "yauzl";
import { Company, tree } from "../behaviour/realms.js";
import { unless } from "../harness/index.js";
import { chromiumPath } from "./browser.js";
import { field, MODEL, press, row, Stage } from "./stage.js";

async function newFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "orrery-drop-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  return folder;
}

async function replaceIn(file: string, before: string, after: string): Promise<void> {
  const text = await readFile(file, "utf8");
  expect(text).toContain(before);
  await writeFile(file, text.replace(before, after));
}

/** Drags a file or a folder from the disk, as a file manager does. */
async function drop(page: Page, path: string): Promise<void> {
  await page.getByRole("tree").waitFor();
  const browser = await page.context().newCDPSession(page);
  const data = { items: [], files: [path], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"] as const) {
    await browser.send("Input.dispatchDragEvent", { type, x: 700, y: 400, data });
  }
}

describe.skipIf(unless(chromiumPath, "Chromium is not on the PATH"))("dropping edited files in Chromium", () => {
  let stage: Stage;
  beforeAll(async () => {
    stage = await Stage.start();
  });
  afterAll(() => stage.stop());

  test("DROP-1 DROP-3 an exported folder merges, again on its new base, and a conflict stores nothing", async () => {
    const { url, ids, change, read, session } = await stage.library();
    const page = await stage.visit(url);
    await row(page, "demo").click();
    const shown = await page.locator(".file-url code").innerText();
    expect((await fetch(`${shown}city.library`, { method: "HEAD" })).status).toBe(200);
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Export")]);
    const folder = await newFolder();
    const archive = await fromBufferPromise(await readFile(await download.path()));
    for await (const entry of archive.eachEntry()) {
      await mkdir(dirname(join(folder, entry.fileName)), { recursive: true });
      await writeFile(join(folder, entry.fileName), await buffer(await archive.openReadStreamPromise(entry)));
    }
    const model = join(folder, "city.library");
    await replaceIn(model, "</library:Library>", '  <writers name="Bram Stoker"/>\n</library:Library>');
    await change("Frankenstein", { pages: 400 });
    await drop(page, folder);
    await press(page, "Merge 1 file");
    await press(page, "Done");
    expect(await read("Frankenstein", "pages")).toBe(400);

    await replaceIn(model, 'pages="280"', 'pages="300"');
    await writeFile(join(folder, "notes.txt"), "Counted again.");
    const { position } = await session.resolvePoint("MAIN");
    await drop(page, folder);
    await press(page, "Merge 2 files");
    await expect.poll(() => page.getByRole("definition").allTextContents()).toEqual(["300", "400"]);
    expect(await session.resolvePoint("MAIN")).toMatchObject({ branch: "MAIN", position });
    await press(page, "Cancel");

    await replaceIn(model, 'pages="300"', 'pages="280"');
    await drop(page, folder);
    await press(page, "Merge 2 files");
    await press(page, "Done");
    const view = await session.openView();
    expect(await view.query.search("Bram Stoker")).toHaveLength(1);
    expect([(await view.getObject(ids.Frankenstein)).pages, (await view.getNode("/demo/notes.txt")).name]).toEqual([
      400,
      "notes.txt",
    ]);

    const elsewhere = await stage.visit((await stage.library()).url);
    await drop(elsewhere, folder);
    await elsewhere.getByText("These files come from another repository").waitFor();
  });

  test("DROP-2 without a base, the user is told what would be overwritten, and merges or overwrites", async () => {
    const { url, change, read, session } = await stage.library();
    const out = await newFolder();
    const { basePoint, files } = await exportFiles(session, { path: MODEL, out });
    await replaceIn(files[0], 'pages="528"', 'pages="530"');
    await change("Frankenstein", { pages: 400 });
    const pages = (): Promise<unknown[]> => Promise.all(["Frankenstein", "The Moonstone"].map((x) => read(x, "pages")));
    const page = await stage.visit(url);
    const attempt = async (): Promise<void> => {
      await drop(page, files[0]);
      await field(page, "Into the folder").fill("/demo");
      await press(page, "Import 1 file");
      await page
        .getByRole("list", { name: "Would be overwritten" })
        .getByText(/changed by/)
        .waitFor();
    };
    await attempt();
    await page.getByRole("listitem").filter({ hasText: MODEL }).getByText("founder").waitFor();
    expect(await pages()).toEqual([400, 528]);
    await page.getByLabel("Base:").fill(basePoint);
    await press(page, "Merge 1 file");
    await press(page, "Done");
    expect(await pages()).toEqual([400, 530]);

    await attempt();
    await page.getByLabel("Overwrite these").check();
    await press(page, "Overwrite 1 file");
    await press(page, "Done");
    expect(await pages()).toEqual([280, 530]);
  });

  test("DROP-1 a working copy merges on its own base, with the rights of whoever drops it", async () => {
    await using company = await Company.found(stage.orrery);
    await company.hire("clerk", [tree("WRITE", "/shop/other"), tree("READ", "/shop")]);
    const folder = await newFolder();
    await WorkingCopy.clone(company.admin, "/shop", folder);
    await replaceIn(join(folder, "items"), 'name="leaf"', 'name="twig"');
    await company.edit(async (tx) => ((await tx.getObject(company.id("b"))).count = 7));
    const page = await stage.visit(company.url, { token: company.tokenOf("clerk") });
    await drop(page, folder);
    await press(page, "Merge 1 file");
    await page
      .getByRole("alert")
      .getByText(/may not/)
      .waitFor();

    await company.permit("clerk", [tree("WRITE", "/shop")]);
    await press(page, "Merge 1 file");
    await page.getByText("The working copy does not know that its edits are stored").waitFor();
    const view = await company.admin.openView();
    const [leaf, b] = await Promise.all(["leaf", "b"].map((name) => view.getObject(company.id(name))));
    expect([leaf.name, b.count]).toEqual(["twig", 7]);
  });
});
