/** Units: subtrees that clients load and keep up to date as a whole. */
import { NODE_CLASS, RESOURCE_CLASS } from "@orrery/model";
import { OrreryError, queryMethods, type pb } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { Pacer } from "../../api/pacer.js";
import type { ReadContext } from "../../api/read-context.js";
import { readHead } from "../../commit/judged-states.js";
import type { CommandContext, Decision } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";
import { visibleById } from "../queries/visible.js";
import { ContainerTree } from "./container-tree.js";

type Positioned = Decision<{ position: number }>;

export const units: StoreFeature = {
  reads(reads) {
    reads.answer(queryMethods.listUnits, listUnits);
  },

  commands(commands) {
    commands.serve(queryMethods.createUnit, createUnit);
    commands.serve(queryMethods.deleteUnit, ({ root }, { state }, context) => {
      if (state.metadata.units.roots.has(root)) return changed(context, { $case: "deleted", value: root });
      throw new OrreryError("NOT_FOUND", `${root} is not the root of a unit, so there is none to delete.`);
    });
    commands.serve(queryMethods.setMoveChecking, ({ checkMoves }, { state }, context) =>
      checkMoves === state.metadata.units.checkMoves
        ? { response: { position: state.position } }
        : changed(context, { $case: "checkMoves", value: checkMoves }),
    );
  },
};

async function listUnits({ point, object }: pb.ListUnitsRequest, context: ReadContext): Promise<pb.ListUnitsResponse> {
  const stored = context.at(point);
  const { roots, checkMoves } = context.metadata.units;
  let candidates: Iterable<string> = roots;
  if (object !== "" && roots.size > 0) {
    candidates = [object, ...(await ContainerTree.of([object], (ids) => stored.get(ids))).above(object)];
  }
  const living = await visibleById(
    stored,
    [...candidates].filter((id) => roots.has(id)),
    new Pacer(context.signal),
  );
  return { position: stored.position, roots: living.map(({ id }) => id), checkMoves };
}

async function createUnit(
  { branch, root }: pb.CreateUnitRequest,
  group: Group,
  context: CommandContext,
): Promise<Positioned> {
  const { roots } = group.state.metadata.units;
  const tree = await ContainerTree.of([root, ...roots], readHead(group.head(branch)));
  const type = tree.get(root)?.class;
  if (!type) throw new OrreryError("NOT_FOUND", `The head of the branch has no object ${root}. Commit it first.`);
  if (type.isA(NODE_CLASS) && type !== RESOURCE_CLASS) {
    throw new OrreryError("INVALID_ARGUMENT", `A ${type.name} cannot be a unit. Give a resource or a model object.`);
  }
  if (roots.has(root)) throw new OrreryError("ALREADY_EXISTS", `${root} is the root of a unit already. Open that.`);
  const outer = [...tree.above(root)].find((id) => roots.has(id));
  const other = outer ?? [...roots].find((id) => tree.above(id).has(root));
  if (other === undefined) return changed(context, { $case: "created", value: root });
  const message = `${root} ${outer ? "lies in" : "contains"} the unit of ${other}, and units cannot nest`;
  const problems = [{ message, object: root, target: other }];
  throw new OrreryError("FAILED_PRECONDITION", `${message}. Use that unit, or delete it first.`, { problems });
}

function changed({ position }: CommandContext, change: pb.UnitChanged["change"]): Positioned {
  return { response: { position }, events: [{ body: { $case: "unitChanged", value: { change } } }] };
}
