import { readFileSync } from "node:fs";
import type { LargeObject } from "@orrery/client";
import { Metamodel, type Revision } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Blobs } from "../storage/blobs.js";
import type { BlobName, WorkState } from "../storage/state.js";
import { encodeLayer, StoredLayer, type Layer } from "./layer.js";
import { contentOf } from "./render.js";
import { Stack } from "./stack.js";
import { Tree } from "./tree.js";

/** A tree on disk. It lists the layers, and the contents of text and binary files that the tree needs. */
interface Manifest {
  readonly nodes: readonly BlobName[];
  readonly models: readonly (readonly [resource: string, layers: readonly BlobName[]])[];
  readonly contents: readonly BlobName[];
}

type MetamodelSteps = WorkState["metamodel"];

/** Saves and loads trees. It keeps the metamodel too, so that they can be read without a server. */
export class TreeStore {
  private linked: Metamodel | undefined;
  private readonly layers = new Map<BlobName, Layer>();
  private readonly trees = new Map<BlobName, Tree>();

  constructor(
    readonly blobs: Blobs,
    private currentSteps: MetamodelSteps,
  ) {}

  get steps(): MetamodelSteps {
    return this.currentSteps;
  }

  /** It can read the objects of every earlier version too, since it keeps their features as retired ones. */
  get metamodel(): Metamodel {
    this.linked ??= this.steps.reduce((metamodel, { packages, evolves }) => {
      const step = pb.ListPackagesResponse.decode(readFileSync(this.blobs.pathOf(packages)));
      return after(metamodel, step, evolves);
    }, Metamodel.EMPTY);
    return this.linked;
  }

  /** Takes in the packages and dialects that the repository has gained. Trees that are in use stay valid. */
  async addPackages(repository: Metamodel): Promise<void> {
    const { metamodel } = this;
    const packages = repository.packages.filter(({ nsUri }) => !metamodel.package(nsUri));
    const encoded = (dialect: pb.Dialect | undefined): string =>
      dialect ? Buffer.from(pb.Dialect.encode(dialect).finish()).toString("base64") : "";
    const dialects = repository.dialects.all.filter((x) => encoded(x) !== encoded(metamodel.dialects.of(x.nsUri)));
    if (packages.length + dialects.length > 0) await this.addStep({ packages, dialects }, false);
  }

  /** Goes to other versions of the packages. Every tree must then be loaded again. */
  async evolve(repository: Metamodel): Promise<void> {
    await this.addStep({ packages: repository.packages, dialects: repository.dialects.all }, true);
    this.layers.clear();
    this.trees.clear();
  }

  load(name: BlobName): Tree {
    const known = this.trees.get(name);
    if (known) return known;
    const { nodes, models } = this.manifest(name);
    const stackOf = (names: readonly BlobName[]): Stack => new Stack(names.map((layer) => this.layer(layer)));
    const tree = new Tree(stackOf(nodes), new Map(models.map(([resource, layers]) => [resource, stackOf(layers)])));
    this.trees.set(name, tree);
    return tree;
  }

  /** The contents of the tree's text and binary files must be among the blobs already. */
  async save(tree: Tree): Promise<BlobName> {
    for (const [name, known] of this.trees) if (known === tree) return name;
    const models: [string, BlobName[]][] = [];
    for (const [resource, stack] of tree.models) models.push([resource, await this.saveStack(stack)]);
    const contents = [...tree.nodes.all().values()].flatMap((node) => contentOf(node)?.id ?? []);
    const manifest: Manifest = { nodes: await this.saveStack(tree.nodes), models, contents };
    const name = await this.blobs.put(Buffer.from(JSON.stringify(manifest)));
    this.trees.set(name, tree);
    return name;
  }

  /** Returns the names of all blobs that a tree needs, including its own. */
  blobsOf(name: BlobName): BlobName[] {
    const { nodes, models, contents } = this.manifest(name);
    return [name, ...nodes, ...models.flatMap(([, layers]) => layers), ...contents];
  }

  /** Returns the bytes of a text or binary file. */
  readContent(node: Revision | undefined): Buffer {
    const content = contentOf(node);
    return content ? readFileSync(this.blobs.pathOf(content.id)) : Buffer.alloc(0);
  }

  putContent(content: LargeObject, signal?: AbortSignal): Promise<void> {
    return this.blobs.putAs(content.id, content.size, () => content.stream({ signal }));
  }

  private async addStep(
    added: Pick<pb.ListPackagesResponse, "packages" | "dialects">,
    evolves: boolean,
  ): Promise<void> {
    const step = { ...pb.ListPackagesResponse.fromPartial({}), ...added };
    this.linked = after(this.metamodel, step, evolves);
    const packages = await this.blobs.put(pb.ListPackagesResponse.encode(step).finish());
    this.currentSteps = [...this.steps, { packages, evolves }];
  }

  private manifest(name: BlobName): Manifest {
    return JSON.parse(readFileSync(this.blobs.pathOf(name), "utf8")) as Manifest;
  }

  private layer(name: BlobName): Layer {
    const layer = this.layers.get(name) ?? new StoredLayer(name, this.blobs.pathOf(name), this);
    this.layers.set(name, layer);
    return layer;
  }

  private async saveStack({ layers }: Stack): Promise<BlobName[]> {
    const names: BlobName[] = [];
    for (const layer of layers) {
      layer.name ??= await this.blobs.put(encodeLayer(layer));
      if (!this.layers.has(layer.name)) this.layers.set(layer.name, layer);
      names.push(layer.name);
    }
    return names;
  }
}

function after(metamodel: Metamodel, { packages, dialects }: pb.ListPackagesResponse, evolves: boolean): Metamodel {
  return evolves ? metamodel.evolved(packages).withDialects(dialects) : metamodel.withDialects(dialects).with(packages);
}
