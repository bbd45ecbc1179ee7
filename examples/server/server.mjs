// A small HTTP service for fits: node examples/server/server.mjs [PORT]. README.md beside it lists the requests.
import { randomUUID } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { configure, fit, readTable, SmoothkitError } from "smoothkit";

const [LARGEST_UPLOAD, LARGEST_JSON] = [5e8, 1e6];
const MOST_KEPT = 100;
const LONGEST_FIT_MILLISECONDS = 600_000;

configure({ threadsPerFit: 1, queue: 20 });
const [tables, fits] = [new Map(), new Map()];

class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

async function* upTo(limit, request) {
  let bytes = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    bytes += chunk.length;
    if (bytes > limit) throw new Refusal(413, `the body is over ${limit} bytes`);
    yield chunk;
  }
}

async function jsonOf(request) {
  const body = await text(upTo(LARGEST_JSON, request));
  try {
    return JSON.parse(body) ?? {};
  } catch (error) {
    throw new Refusal(400, `the body is not JSON: ${error.message}`);
  }
}

/** The oldest makes room for it. */
function keep(store, value) {
  const id = randomUUID();
  if (store.size === MOST_KEPT) store.delete(store.keys().next().value);
  store.set(id, value);
  return id;
}

function find(store, id) {
  if (store.has(id)) return store.get(id);
  throw new Refusal(404, `there is nothing with the id ${id}`);
}

async function upload(request) {
  const folder = await mkdtemp(join(tmpdir(), "smoothkit-upload-"));
  try {
    await writeFile(join(folder, "upload"), upTo(LARGEST_UPLOAD, request));
    const table = await readTable(join(folder, "upload"));
    return [201, { id: keep(tables, table), names: table.names, rowCount: table.rowCount }];
  } finally {
    await rm(folder, { recursive: true });
  }
}

/** A client chooses the model, and none of the options that name a file or take resources. */
async function startFit(request) {
  const { data, formula, family, method } = await jsonOf(request);
  const job = { controller: new AbortController(), report: { status: "running" } };
  const timer = setTimeout(() => job.controller.abort(), LONGEST_FIT_MILLISECONDS).unref();
  const { signal } = job.controller;
  const onProgress = (progress) => Object.assign(job.report, { progress });
  fit(formula, find(tables, data), { family, method, signal, onProgress })
    .then((model) => Object.assign(job, { model, report: { status: "done", summary: model.summary() } }))
    .catch(({ code, message }) => {
      job.report = signal.aborted ? { status: "cancelled" } : { status: "failed", error: { code, message } };
    })
    .finally(() => clearTimeout(timer));
  return [202, { id: keep(fits, job) }];
}

function cancel(_, id) {
  find(fits, id).controller.abort();
  return [202, {}];
}

async function predict(request, id) {
  const { model } = find(fits, id);
  if (!model) throw new Refusal(409, "the fit has no model");
  const { mu, warnings } = model.predict(await jsonOf(request), { se: true });
  return [200, { estimate: [...mu.estimate], se: [...mu.se], warnings }];
}

const ROUTES = [
  [/^POST \/data$/, upload],
  [/^POST \/fits$/, startFit],
  [/^GET \/fits\/([\w-]+)$/, (_, id) => [200, find(fits, id).report]],
  [/^DELETE \/fits\/([\w-]+)$/, cancel],
  [/^POST \/fits\/([\w-]+)\/predict$/, predict],
];

async function answer(request) {
  // A web page can reach loopback too. Its requests have an origin, or another host's name.
  if (request.headers.origin || !/^(127\.0\.0\.1|localhost):\d+$/.test(request.headers.host))
    throw new Refusal(403, "only programs on this machine are served");
  for (const [pattern, handle] of ROUTES) {
    const match = pattern.exec(`${request.method} ${request.url}`);
    if (match) return handle(request, match[1]);
  }
  throw new Refusal(404, `there is no ${request.method} ${request.url}`);
}

const server = createServer(async (request, response) => {
  const [status, body] = await answer(request).catch((error) => [
    error instanceof SmoothkitError ? 422 : (error.status ?? 500),
    { error: { code: error.code, message: error.message } },
  ]);
  request.resume(); // whatever is left of a body that was refused
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
});
server.listen(Number(process.argv[2] ?? 8080), "127.0.0.1", () =>
  console.log(`http://127.0.0.1:${server.address().port}`),
);
