/** The promise about programs: a release's SDK, command and examples work with today's server and today's data. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transform } from "esbuild";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { run, startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { buildCommit } from "../harness/builds.js";
import { ADMINISTRATOR, CLERK, fill, harbourOf, METAMODEL, NORTH, secure } from "./fill.js";
import { OPERATOR_TOKEN, Product, today } from "./product.js";
import { readExports, readRepository, readWithCommand } from "./read.js";
import { BUILD_TIMEOUT_MS, lacksHistory, RELEASES } from "./releases.js";

/** Much that is no part of the model: an encoding, line ends, a prefix, comments, an instruction and an extension. */
const UNUSUAL = [
  '<?xml version="1.0" encoding="ISO-8859-1"?>',
  "<!-- Written by hand -->",
  '<?editor folding="on"?>',
  '<p:Harbour xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI"',
  '    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:p="urn:orrery:test:fleet"',
  '    xsi:schemaLocation="urn:orrery:test:fleet fleet.ecore" xmi:id="west" name="Vestø">',
  "  <!-- The flagship -->",
  '  <ships xsi:type="p:Ship" xmi:id="gull" name="Gull" masts="2">',
  '    <xmi:Extension extender="editor"><colour name="grey"/></xmi:Extension>',
  "  </ships>",
  "  <!-- For sale -->",
  '  <ships xmi:id="auk" name="Auk" masts="1"/>',
  "</p:Harbour>",
  "",
].join("\r\n");

let orrery: Orrery;
beforeAll(async () => {
  orrery = await startOrrery({ operatorToken: OPERATOR_TOKEN });
});
afterAll(() => orrery.stop());

describe.for(RELEASES)("programs of release $version", ({ commit }) => {
  describe.skipIf(lacksHistory(commit))("(needs the git history)", () => {
    let release: Product;
    beforeAll(async () => {
      release = new Product(await buildCommit(commit));
    }, BUILD_TIMEOUT_MS);

    test("its SDK and command store and read every kind of data on today's server", async () => {
      const url = await orrery.createRepository();
      const scratch = temporaryFolder();
      await fill(release, url, scratch);
      expect(await readWithCommand(today, url)).toMatchObject(await readWithCommand(release, url));

      const { valid } = await secure(release, url);
      const read = await readRepository(release, url, scratch, ADMINISTRATOR);
      expect(await readRepository(today, url, scratch, ADMINISTRATOR)).toMatchObject(read);
      await using clerk = await release.sdk.connect(url, { token: valid[0] });
      expect(await clerk.security.identity()).toMatchObject({ user: CLERK.user });

      const backup = join(scratch, "backup");
      const copy = `${url}-copy`;
      await release.command(url, "backup", backup);
      await release.command(copy, "restore", backup);
      await release.command(copy, "verify");
      await release.command(copy, "status");
    });

    test("its SDK and command read every kind of data that today's SDK and command stored", async () => {
      const url = await orrery.createRepository();
      const scratch = temporaryFolder();
      await fill(today, url, scratch);
      await readWithCommand(release, url);
      await secure(today, url);

      const { state, events } = await readRepository(release, url, scratch, ADMINISTRATOR);
      const expected = await readRepository(today, url, scratch, ADMINISTRATOR);
      expect(expected.state).toMatchObject(state);
      expect(events.length).toBe(expected.events.length);
      await using clerk = await release.sdk.connect(url, CLERK);
      const tx = await clerk.openTransaction();
      (await harbourOf(tx)).ships[0].masts = 5;
      await tx.commit();
      expect(
        await today.command(
          url.replace("//", `//clerk:${encodeURIComponent(CLERK.password)}@`),
          "show",
          `${NORTH}#petrel`,
        ),
      ).toMatchObject({ features: { masts: 5 } });
    });

    test("its SDK follows, loads, exports and edits a file with comments and a layout that today's command imported", async () => {
      const scratch = temporaryFolder();
      const file = join(scratch, "west.fleet");
      const path = "/west.fleet";
      const importWith = (product: Product, url: string, text: string) => {
        writeFileSync(file, text, "latin1");
        return product.command(url, "import", file, "--metamodel", METAMODEL, "--replace");
      };
      const exportWith = async ({ sdk }: Product, url: string) => {
        await using session = await sdk.connect(url);
        return await readExports(sdk, session, path, scratch);
      };
      const url = await orrery.createRepository();
      await using session = await release.sdk.connect(url);
      const view = await session.openView();
      const tx = await session.openTransaction();

      // The views are open while the file arrives, and hold its objects while comments and layout change.
      await view.waitFor((await importWith(today, url, UNUSUAL)).position);
      const harbour = await harbourOf(view, path);
      const edited = await harbourOf(tx, path);
      expect([harbour.name, ...harbour.ships.map(({ name }) => name)]).toEqual(["Vestø", "Gull", "Auk"]);
      const second = UNUSUAL.replace("flagship", "oldest").replace('masts="2"', 'masts="3"').replaceAll("\r\n", "\n");
      const { position } = await importWith(today, url, second);
      await Promise.all([view.waitFor(position), tx.waitFor(position)]);
      expect(harbour.ships[0].masts).toBe(3);
      expect((await session.compare(position - 1, position)).changed).toContain(release.sdk.meta(harbour.ships[0]).id);

      // The release exports what it would have exported had it imported the file itself.
      const own = await orrery.createRepository();
      await importWith(release, own, second);
      expect(await exportWith(release, url)).toEqual(await exportWith(release, own));

      // Its edit loses nothing that it does not know of.
      const [before] = await exportWith(today, url);
      edited.ships[0].masts = 4;
      await tx.commit();
      expect((await exportWith(today, url))[0].bytes).toBe(before.bytes.replace('masts="3"', 'masts="4"'));

      edited.ships.pop();
      edited.ships.unshift(tx.create("Ship", { name: "Eider" }));
      await tx.commit();
      await tx.revert(position);
      await view.waitFor((await tx.commit()).position);
      expect(harbour.ships.map(({ name, masts }) => `${name} ${masts}`)).toEqual(["Gull 3", "Auk 1"]);
      expect((await exportWith(today, url))[0].bytes).toBe(before.bytes);

      await importWith(release, url, second.replace("Auk", "Razorbill"));
      expect(await release.command(url, "show", `${path}#auk`)).toMatchObject({ features: { name: "Razorbill" } });
    });

    test("its examples print the same with today's server, and with today's SDK, as with its own", async () => {
      const folder = join(release.root, "examples");
      const names = readdirSync(folder).filter((name) => /\.[jt]s$/.test(name));
      const runExamples = async (product: Product, url: string) => {
        const library = join(folder, "library");
        await product.command(url, "import", join(library, "city.library"), "--metamodel", library, "--to", "/demo");
        const printed: Record<string, string> = {};
        for (const name of names) {
          const { code } = await transform(readFileSync(join(folder, name)), { loader: "ts" });
          // The working directory decides which package "orrery" is.
          const options = { cwd: product.root, env: { ...process.env, ORRERY_URL: url } };
          const outcome = await run(process.execPath, ["--input-type=module", "--eval", code], options);
          expect(outcome, name).toMatchObject({ status: 0, stderr: "" });
          printed[name] = outcome.stdout;
        }
        return printed;
      };
      const server = await release.up(join(temporaryFolder(), "data"));
      const expected = await runExamples(release, server.urlOf("main")).finally(() => server.stop());
      expect(names).not.toEqual([]);
      expect(await runExamples(release, await orrery.createRepository())).toEqual(expected);
      expect(await runExamples(today, await orrery.createRepository())).toEqual(expected);
    });
  });
});
