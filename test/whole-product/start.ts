/** The model that every script starts from. It is small, so that the users get in each other's way. */
import { packageAt } from "./metamodel.js";
import { FOLDER } from "./reading.js";
import { fork } from "./steps/history.js";
import { AUDITOR, type World } from "./world.js";

export async function populate(world: World): Promise<void> {
  const session = await world.session(AUDITOR);
  await session.registerPackages([packageAt(0)]);
  await using tx = await session.openTransaction();
  const item = (name: string, values: Record<string, unknown> = {}) =>
    tx.create("Item", { name, title: name, ...values });
  const bolt = item("bolt", { picks: ["p"] });
  const pump = item("pump", { children: [item("rotor", { children: [bolt] })], steps: ["x", "y", "z"] });
  const gauge = tx.create("Gauge", { name: "gauge", readings: ["1", "1", "2"], weight: 0.1 });
  const valve = item("valve", { pieces: [item("seal"), item("stem")], remarks: ["r", "s"] });
  const plant = item("plant", { children: [pump, valve], detail: gauge, tags: ["a", "b", "c"] });
  (await tx.createResource(`${FOLDER}/north`)).contents.push(plant);
  (await tx.createResource(`${FOLDER}/south`)).contents.push(
    item("depot", { children: [item("shelf")], uses: [valve] }),
  );
  const { position } = await tx.commit();
  await world.catchUp({ position, check: () => undefined });
  await fork(world, "draft", "MAIN");
}
