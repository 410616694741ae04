import { connect } from "@orrery/client";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { editRail, importRail } from "../diagrams/fixtures.js";
import { unless } from "../harness/index.js";
import { chromiumPath } from "./browser.js";
import { open, Stage } from "./stage.js";

describe.skipIf(unless(chromiumPath, "Chromium is not on the PATH"))("stored diagrams in Chromium", () => {
  let stage: Stage;
  beforeAll(async () => {
    stage = await Stage.start();
  });
  afterAll(() => stage.stop());

  test("DIAG-6 an element leads to its diagrams and back, and they follow commits, comparisons and the past", async () => {
    const url = await stage.orrery.createRepository();
    await using session = await connect(url);
    const ids = await importRail(session);
    await session.tags.create("v1");
    const page = await stage.visit(url, { object: ids.engine });
    const shownIn = page.getByRole("navigation", { name: "Shown in" }).getByRole("link");
    await expect.poll(() => shownIn.allTextContents()).toEqual(["Blocks", "Classes"]);
    await shownIn.last().click();
    const selected = page.locator(".drawing [aria-current]");
    await expect.poll(() => selected.allTextContents()).toEqual(["Engine"]);

    await page.locator(".drawing").getByText("Vehicle").click();
    await expect.poll(() => selected.allTextContents()).toEqual(["Vehicle"]);
    await editRail(session, ids, ({ vehicle }) => (vehicle.name = "<b>Car</b>"));
    await expect.poll(() => selected.allTextContents()).toEqual(["<b>Car</b>"]);

    await page.getByRole("combobox", { name: "Compare with" }).selectOption("v1");
    await page.getByText("1 difference").waitFor();
    expect(await page.locator("[data-change=changed]").allTextContents()).toEqual(["<b>Car</b>"]);

    await page.goto(`${page.url()}&at=v1`);
    await page.getByText("0 differences").waitFor();
    expect(await selected.allTextContents()).toEqual(["Vehicle"]);
    await open(page, "Vehicle");
    await page.getByRole("heading", { name: "Vehicle" }).waitFor();
  });
});
