// What this process may use, which on a cluster or in a container is less than the host has.
import { readFileSync } from "node:fs";
import { availableParallelism, freemem, totalmem } from "node:os";
import { posix } from "node:path";
import { SmoothkitError } from "./errors.js";

/** Reads a file, or returns nothing. */
export type FileReader = (path: string) => string | undefined;

function readSystemFile(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined; // not Linux, or no such limit
  }
}

/** The folders of the process's control groups and their ancestors: a limit on any of them applies. */
function controlGroups(controller: string, read: FileReader): string[] {
  return (read("/proc/self/cgroup") ?? "").split("\n").flatMap((line) => {
    const [, controllers, path] = line.split(":");
    if (path === undefined || (controllers !== "" && !controllers.split(",").includes(controller))) return [];
    const names = path.split("/").filter(Boolean);
    return [0, ...names.map((_, depth) => depth + 1)].map((depth) =>
      posix.join("/sys/fs/cgroup", controllers, ...names.slice(0, depth)),
    );
  });
}

function smallestLimit(limits: readonly number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0));
}

/** The least of the affinity mask, the cgroup CPU quota (versions 1 and 2) and Slurm's allocation. */
export function allowedThreads(
  environment: NodeJS.ProcessEnv = process.env,
  read: FileReader = readSystemFile,
): number {
  const quotas = controlGroups("cpu", read).map((folder) => {
    const limit = read(`${folder}/cpu.max`)?.split(" ");
    const [quota, period] = limit ?? [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
    return Number(quota) / Number(period);
  });
  return Math.max(
    1,
    Math.floor(smallestLimit([availableParallelism(), Number(environment.SLURM_CPUS_PER_TASK), ...quotas])),
  );
}

/** The bytes that the system can still give, within any cgroup limit on the process. */
export function availableMemory(): number {
  const limit = process.constrainedMemory() || Number.POSITIVE_INFINITY;
  return Math.min(freemem(), limit - process.memoryUsage.rss());
}

/** The bytes that the process could have at best. */
export function memoryLimit(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}

export function tooLarge(bytes: number, available: number, culprit: string, wayOut: string): SmoothkitError {
  const size = (amount: number): string =>
    amount < 1e9 ? `${Math.ceil(amount / 1e6)} MB` : `${(amount / 1e9).toFixed(1)} GB`;
  const found = `the model needs about ${size(bytes)} of memory, and ${size(available)} is available`;
  return new SmoothkitError("MODEL_TOO_LARGE", `${found}. The costliest term is ${culprit}; ${wayOut}`);
}
