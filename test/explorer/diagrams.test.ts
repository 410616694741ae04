import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "@orrery/client";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Company, where } from "../behaviour/realms.js";
import { ecore, editRail, importRail } from "../diagrams/fixtures.js";
import { temporaryFolder, unless } from "../harness/index.js";
import { chromiumPath } from "./browser.js";
import { goTo, open, receivedBy, Stage } from "./stage.js";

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

  test("DIAG-5 DIAG-6 a diagram outlives a new version of its package and a lock, and hides what its reader may not see", async () => {
    const url = await stage.orrery.createRepository();
    const session = await connect(url);
    const ids = await importRail(session);
    await session.tags.create("v1");
    const file = join(temporaryFolder(), "uml.ecore");
    writeFileSync(file, ecore("uml").replace('name="aggregation"', 'name="ownership"'));
    const evolved = await stage.orrery.cli(["package", "evolve", file, "--rename", "Property.aggregation=ownership"], {
      url,
    });
    expect(evolved).toMatchObject({ status: 0 });
    await session.close();
    await using company = await new Company(url).secure(stage.orrery);
    await company.hire("reader", [where("WRITE", "!has(self.name) || self.name != 'Engine' || has(self.target)")]);
    const page = await stage.visit(url, { token: company.tokenOf("reader") });
    const received = receivedBy(page);
    await goTo(page, `diagrams?diagram=${ids.classes}&against=v1`);
    await page.locator(".drawing").getByText("Vehicle").waitFor();

    await editRail(company.admin, ids, ({ vehicle }) => (vehicle.name = "Car"));
    await expect.poll(() => page.locator("[data-change=changed]").allTextContents()).toContain("Car");
    const holder = await company.admin.openTransaction();
    await holder.locks.lock([await holder.getObject(ids.vehicle), await holder.getObject(ids.vehicleShape)]);
    await open(page, "Blocks");
    await page.locator(".drawing").getByText("Car").click();
    await open(page, "Car");
    await page.getByText("Locked by Administrator").waitFor();
    expect(await received()).toContain("Train");
    expect(await received()).not.toContain("Engine");
  });
});
