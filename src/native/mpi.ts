// The ranks of an MPI job as a team, through the optional addon in native/bindings/mpi.cc.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { deserialize, serialize } from "node:v8";
import { SmoothkitError } from "../support/errors.js";
import type { Team } from "../support/team.js";

interface MpiAddon {
  start(rankAndSize: Int32Array): void;
  sum(valuesAndOut: Float64Array): void;
  broadcast(bytesOrOut: Uint8Array, root: number): void;
  finish(): void;
  abort(status: number): void;
}

const inPackage = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** Where the addon is, or is to be. */
function addonPath(): string {
  return resolve(process.env.SMOOTHKIT_MPI_ADDON ?? inPackage("prebuilds/mpi.node"));
}

/** Compiles it with MPICXX, or else mpicxx, against the headers that come with Node.js. Returns its path. */
export function buildMpiAddon(headers: string = join(dirname(process.execPath), "..", "include", "node")): string {
  if (!existsSync(join(headers, "node_api.h")))
    throw new SmoothkitError(
      "CLUSTER",
      `${headers} has no node_api.h; name the folder of Node.js's headers with --headers`,
    );
  const [compiler, path] = [process.env.MPICXX ?? "mpicxx", addonPath()];
  const flags = ["-std=c++20", "-O2", "-Wall", "-Wextra", "-shared", "-fPIC", "-isystem", headers];
  const { status, error, stderr } = spawnSync(compiler, [...flags, inPackage("native/bindings/mpi.cc"), "-o", path], {
    encoding: "utf8",
  });
  if (status === 0) return path;
  const wayOut = "load the site's MPI module, or set MPICXX; SMOOTHKIT_MPI_ADDON names another place to write";
  throw new SmoothkitError("CLUSTER", `${compiler} failed: ${error?.message ?? stderr.trim()}; ${wayOut}`);
}

/** What a rank is about to do, which all check. The length of a sum is such a number too. */
const [GATHERING, FINISHING] = [-1, -2];

export class MpiTeam implements Team {
  readonly rank: number;
  readonly size: number;
  readonly #addon: MpiAddon;

  constructor() {
    try {
      this.#addon = createRequire(import.meta.url)(addonPath());
    } catch (cause) {
      const found = (cause as Error).message.split("\n")[0];
      throw new SmoothkitError("ADDON_MISSING", `the MPI addon did not load: ${found}; run "smoothkit build-mpi"`, {
        cause,
      });
    }
    const place = new Int32Array(2);
    this.#addon.start(place);
    [this.rank, this.size] = place;
  }

  /** Ranks that had come to different decisions would otherwise wait for each other for ever. Returns each one's `extra`. */
  #meet(step: number, extra: number = 0): Float64Array {
    const all = new Float64Array(2 * this.size);
    [all[this.rank], all[this.size + this.rank]] = [step, extra];
    this.#addon.sum(all);
    if (all.subarray(0, this.size).every((own) => own === step)) return all.subarray(this.size);
    throw new SmoothkitError(
      "CLUSTER",
      "the ranks are out of step; give all the same command and file, on one kind of processor",
    );
  }

  sum(values: Float64Array): Float64Array {
    this.#meet(values.length);
    this.#addon.sum(values);
    return values;
  }

  gather<Value>(own: Value): Value[] {
    const mine = serialize(own);
    return Array.from(this.#meet(GATHERING, mine.length), (length, rank) => {
      const bytes = rank === this.rank ? mine : Buffer.alloc(length);
      this.#addon.broadcast(bytes, rank);
      return deserialize(bytes);
    });
  }

  finish(): void {
    this.#meet(FINISHING);
    this.#addon.finish();
  }

  /** Ends every rank at once. */
  abort(status: number): void {
    this.#addon.abort(status);
  }
}
