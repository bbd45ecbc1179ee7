// Job arrays on the real Slurm that with-slurm.sh starts. `npm run test:cluster` runs it.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { simulate } from "../support/random.js";
import { node, root, scratchFolder, toCsv } from "../support/scratch.js";

// These tests submit jobs, and must never do so to a real cluster.
if (!process.env.SLURM_CONF_FOR_TESTS) throw new Error("run these with npm run test:cluster");

const { file, folder } = scratchFolder();
const HOSTILE = "it's $(touch touched) `touch touched`; %a\n#SBATCH --hold";
const csv = file("data.csv", toCsv(simulate()));
const jobs = [{ name: HOSTILE, by: "f" }, { formula: "y ~ s(w)" }];
const jobFile = file(`${HOSTILE}.json`, JSON.stringify({ data: "data.csv", formula: "y ~ s(x)", jobs }));
const out = file(`${HOSTILE} out`);
const batch = (...flags) => node(["dist/cli/main.js", "batch", jobFile, ...flags]);
const logs = () => readdirSync(out).filter((name) => /^slurm-\d+_\d+\.out$/.test(name));

test("an array gives the table that the local pool gives, and runs nothing from a name", () => {
  const [onSlurm, here] = [
    batch("--out", out, "--slurm", "--wait", "--sbatch=--time=5"),
    batch("--out", file("here"), "--threads", "1"),
  ];
  expect([onSlurm.status, onSlurm.stdout], onSlurm.stderr).toEqual([1, here.stdout]);
  expect([onSlurm.stdout.match(/,done,/g).length, logs().length]).toEqual([3, 4]);
  expect(readdirSync(folder, { recursive: true }).filter((name) => name.endsWith("touched"))).toEqual([]);
});

test("a second run submits only what did not finish, and collects by itself", async () => {
  rmSync(`${out}/results.csv`);
  expect(batch("--out", out, "--slurm")).toMatchObject({ status: 0, stdout: "" });
  await expect.poll(() => readFileSync(`${out}/results.csv`, "utf8"), { timeout: 60_000 }).toContain("UNKNOWN_COLUMN");
  expect(logs().length).toBe(5);
});

test("what sbatch refuses is reported", () => {
  expect(batch("--out", out, "--slurm", "--sbatch=--partition=none")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/CLUSTER.*partition/s),
  });
});

test("srun starts the ranks of one fit", () => {
  const env = {
    ...process.env,
    SMOOTHKIT_MPI_ADDON: file("mpi.node"),
    OMPI_MCA_pml: "ob1",
    OMPI_MCA_btl: "self,vader",
  };
  const fitting = ["dist/cli/main.js", "fit", csv, "--formula", "y ~ s(x) + (1 | g)", "--json"];
  node(["dist/cli/main.js", "build-mpi"], { env });
  const { stdout, stderr } = spawnSync("srun", ["--mpi=pmix", "-n", "2", process.execPath, ...fitting, "--mpi"], {
    cwd: root,
    env,
    encoding: "utf8",
    timeout: 100_000,
  });
  expect(JSON.parse(stdout).score, stderr).toBeCloseTo(JSON.parse(node(fitting).stdout).score, 8);
});
