// What this process may use, which on a cluster or in a container is less than the host has.
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { posix } from "node:path";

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
