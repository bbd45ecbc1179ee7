// Submits a job file as a Slurm array, and after it a job that collects the results. No name from the file is in the script.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { writeAtomicallySync } from "../../support/atomic-write.js";
import { SmoothkitError } from "../../support/errors.js";
import { makeFolder } from "./run.js";

export interface Submission {
  /** The command that runs the job file, to which the script adds its own arguments. */
  readonly command: readonly string[];
  readonly folder: string;
  /** Which tasks of how many have work to do. */
  readonly tasks: readonly number[];
  readonly taskCount: number;
  /** Further flags for sbatch. */
  readonly flags: readonly string[];
  readonly waits: boolean;
}

/** Slurm's MaxArraySize is 1,001 unless a site raises it. */
export const MOST_TASKS = 1000;

const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

function sbatch(args: readonly string[], folder: string): string {
  const { status, stdout, stderr, error } = spawnSync("sbatch", ["--parsable", ...args], {
    cwd: folder,
    encoding: "utf8",
  });
  const id = /^\d+/.exec(stdout ?? "")?.[0];
  if (id !== undefined && status !== null) return id;
  throw new SmoothkitError(
    "CLUSTER",
    `sbatch failed: ${error?.message ?? stderr.trim()}; run this on a login node, and give its flags with --sbatch`,
  );
}

/** Returns the array's job id. */
export function submit({ command, folder, tasks, taskCount, flags, waits }: Submission): string {
  makeFolder(folder);
  const script = join(folder, "batch.sh");
  const lines = [
    "#!/bin/sh",
    `if [ -n "$SLURM_ARRAY_TASK_ID" ] && [ "$1" != --collect ]; then set -- --task "$SLURM_ARRAY_TASK_ID/${taskCount}"; fi`,
    `exec ${command.map(quoted).join(" ")} "$@"`,
  ];
  writeAtomicallySync(script, [Buffer.from(`${lines.join("\n")}\n`)]);
  const id = sbatch(["--job-name=smoothkit", ...flags, `--array=${tasks.join(",")}`, script], folder);
  sbatch(
    [
      "--job-name=smoothkit-collect",
      ...flags,
      `--dependency=afterany:${id}`,
      ...(waits ? ["--wait"] : []),
      script,
      "--collect",
    ],
    folder,
  );
  return id;
}
