// A metamodel in TypeScript, with no .ecore file and nothing generated.
import { connect, definePackage, isA } from "orrery";

const planning = definePackage({
  uri: "urn:orrery:example:planning",
  name: "planning",
  enums: { Status: ["Open", "Done"] },
  classes: {
    Named: { abstract: true, features: { name: "string" } },
    Project: { extends: ["Named"], features: { tasks: { type: "Task[]", contains: true, opposite: "project" } } },
    Task: { extends: ["Named"], features: { project: "Project", status: "Status", days: { type: "int", default: 1 } } },
  },
});

// From here on the compiler knows these classes by name.
declare module "orrery" {
  interface Packages {
    planning: typeof planning;
  }
}

const session = await connect();
await session.registerPackages([planning]);

const tx = await session.openTransaction();
const resource = await tx.getOrCreateResource("/demo/plans");
const tasks = [tx.create("Task", { name: "Design", days: 3, status: "Done" }), tx.create("Task", { name: "Build" })];
resource.contents.push(tx.create("Project", { name: "Telescope", tasks }));
await tx.commit({ comment: "Plan the telescope" });

for (const project of resource.contents.filter((object) => isA(object, "Project"))) {
  for (const task of project.tasks) console.log(`${task.project?.name}: ${task.name}, ${task.days} d, ${task.status}`);
}
await session.close();
