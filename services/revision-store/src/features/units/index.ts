import { NODE_CLASS, RESOURCE_CLASS } from "@orrery/model";
import { OrreryError, queryMethods, type pb } from "@orrery/protocol";
import type { Decision, Turn } from "../../api/commands.js";
import type { Group } from "../../leader/group.js";
import { readHead } from "../../commit/judged-states.js";
import type { Part } from "../../api/feature.js";
import { Pace } from "../../api/pacer.js";
import { visibleById } from "../queries/visible.js";
import type { ReadContext } from "../../api/reads.js";
import { Ancestry } from "./container-tree.js";

type Positioned = Decision<{ position: number }>;

export const units: Part = {
  reads(reads) {
    reads.answer(queryMethods.listUnits, listUnits);
  },

  commands(commands) {
    commands.serve(queryMethods.createUnit, createUnit);
    commands.serve(queryMethods.deleteUnit, ({ root }, { state }, turn) => {
      if (state.outline.units.roots.has(root)) return changed(turn, { $case: "deleted", value: root });
      throw new OrreryError("NOT_FOUND", `${root} is not the root of a unit, so there is none to delete.`);
    });
    commands.serve(queryMethods.setMoveChecking, ({ checkMoves }, { state }, turn) =>
      checkMoves === state.outline.units.checkMoves
        ? { response: { position: state.position } }
        : changed(turn, { $case: "checkMoves", value: checkMoves }),
    );
  },
};

async function listUnits({ point, object }: pb.ListUnitsRequest, context: ReadContext): Promise<pb.ListUnitsResponse> {
  const stored = context.at(point);
  const { roots, checkMoves } = context.outline.units;
  let candidates: Iterable<string> = roots;
  if (object !== "" && roots.size > 0) {
    candidates = [object, ...(await Ancestry.of([object], (ids) => stored.get(ids))).above(object)];
  }
  const living = await visibleById(
    stored,
    [...candidates].filter((id) => roots.has(id)),
    new Pace(context.signal),
  );
  return { position: stored.position, roots: living.map(({ id }) => id), checkMoves };
}

async function createUnit({ branch, root }: pb.CreateUnitRequest, group: Group, turn: Turn): Promise<Positioned> {
  const { roots } = group.state.outline.units;
  const ancestry = await Ancestry.of([root, ...roots], readHead(group.head(branch)));
  const type = ancestry.get(root)?.class;
  if (!type) throw new OrreryError("NOT_FOUND", `The head of the branch has no object ${root}. Commit it first.`);
  if (type.isA(NODE_CLASS) && type !== RESOURCE_CLASS) {
    throw new OrreryError("INVALID_ARGUMENT", `A ${type.name} cannot be a unit. Give a resource or a model object.`);
  }
  if (roots.has(root)) throw new OrreryError("ALREADY_EXISTS", `${root} is the root of a unit already. Open that.`);
  const outer = [...ancestry.above(root)].find((id) => roots.has(id));
  const other = outer ?? [...roots].find((id) => ancestry.above(id).has(root));
  if (other === undefined) return changed(turn, { $case: "created", value: root });
  const message = `${root} ${outer ? "lies in" : "contains"} the unit of ${other}, and units cannot nest`;
  const problems = [{ message, object: root, target: other }];
  throw new OrreryError("FAILED_PRECONDITION", `${message}. Use that unit, or delete it first.`, { problems });
}

function changed({ position }: Turn, change: pb.UnitChanged["change"]): Positioned {
  return { response: { position }, events: [{ body: { $case: "unitChanged", value: { change } } }] };
}
