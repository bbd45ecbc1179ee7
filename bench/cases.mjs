// What is timed, against which peers, and the target. A peer marked slow takes over a minute, and needs --slow.

const FOUR = 's(v, bs="ps") + s(w, bs="ps") + s(x, bs="ps") + s(z, bs="ps")';
const OWN = 's(v, subject, bs="fs", xt="ps", m=c(2,1))';
const MSSM_FOUR = [
  ["f", ["v"]],
  ["f", ["w"]],
  ["f", ["x"]],
  ["f", ["z"]],
];
const MSSM_OWN = ["fs", ["v"], { rf: "subject" }];

/** `truth` is the shift and scale that turn the `truthColumn` into this model's true predictor. */
const MODELS = {
  gaussian: { workload: "subjects", formula: `y ~ ${FOUR} + ${OWN}`, mssm: [...MSSM_FOUR, MSSM_OWN] },
  binomial: {
    workload: "subjects",
    formula: `hit ~ ${FOUR} + ${OWN}`,
    family: "binomial",
    truth: [-8, 0.5],
    mssm: [...MSSM_FOUR, MSSM_OWN],
  },
  locationScale: {
    workload: "subjects",
    formula: [`yls ~ s(v, bs="ps") + s(w, bs="ps") + ${OWN}`, 'sigma ~ s(x, bs="ps") + s(z, bs="ps")'],
    truthColumn: "location",
    mssm: [...MSSM_FOUR.slice(0, 2), MSSM_OWN],
    mssmScale: MSSM_FOUR.slice(2),
  },
  cox: { workload: "subjects", formula: `Surv(time, event) ~ ${FOUR} + ${OWN}`, family: "cox", truth: [-8, 0.25] },
  frailties: {
    workload: "frailties",
    formula: 'Surv(time, event) ~ s(x, bs="ps", k=20) + (1 | g)',
    family: "cox",
    method: "qefs",
  },
  thin: { workload: "thin", formula: `hit ~ ${FOUR}`, family: "binomial", truth: [-8, 0.5], mssm: MSSM_FOUR },
  insteval: { workload: "insteval", formula: "y ~ service + (1 | s) + (1 | d) + (1 | dept)", truth: null },
  intercepts: { workload: "intercepts", formula: "y ~ x + (1 | g)" },
  eeg: {
    workload: "eeg",
    formula:
      'y ~ type + s(likeness, by=type, bs="ps", k=10) + s(time, by=type, bs="ps", k=20) + ' +
      'ti(time, likeness, by=type, bs="ps", k=c(10,5)) + s(time, series, bs="fs", xt="ps", k=20, m=c(2,1))',
    mssm: [
      ["l", ["type"]],
      ["f", ["likeness"], { by: "type", nk: 9 }],
      ["f", ["time"], { by: "type", nk: 19 }],
      ["f", ["time", "likeness"], { by: "type", nk: [9, 4] }],
      ["fs", ["time"], { rf: "series", nk: 19 }],
    ],
  },
  hazard: {
    workload: "hazard",
    family: "poisson",
    formula:
      'event ~ type + s(time, by=type, bs="ps") + s(likeness, by=type, bs="ps") + ti(time, likeness, by=type, bs="ps", k=5) + ' +
      's(time, cell, bs="fs", xt="ps", m=c(2,1)) + s(trial, subject, bs="fs", xt="ps", m=c(2,1))',
    mssm: [
      ["l", ["type"]],
      ["f", ["time"], { by: "type" }],
      ["f", ["likeness"], { by: "type" }],
      ["f", ["time", "likeness"], { by: "type", nk: [4, 4] }],
      ["fs", ["time"], { rf: "cell" }],
      ["fs", ["trial"], { rf: "subject" }],
    ],
  },
  deaths: {
    workload: "deaths",
    family: "poisson",
    formula: 'deaths ~ te(age, year, month, bs="ps", k=c(15,10,7), np=FALSE)',
  },
};

function define(name, model, size, settings) {
  return {
    name,
    size,
    family: "gaussian",
    method: "reml",
    truthColumn: "truth",
    truth: [0, 1],
    peers: [],
    slowPeers: [],
    target: {},
    ...MODELS[model],
    ...settings,
  };
}

/** The same model by "qefs". Its error is judged against that of the case `exact`. */
function byGradients(exact, model, peers) {
  return define(`${exact}-qefs`, model, 1, { method: "qefs", exact, ...peers, target: { speedUp: 1 } });
}

/**
 * Targets: `speedUp` over the fastest peer; at most `floors`; at most `growth` times the time of the case `from`;
 * at most `gigabytes`; standard errors for all rows within `errorSeconds`; a summary within `summaryFits` times the fit.
 */
export const CASES = [
  define("subjects-1", "gaussian", 1, { peers: ["bam", "mssm", "gam"], target: { speedUp: 10 } }),
  define("subjects-1-binomial", "binomial", 1, { peers: ["bam", "mssm", "gam"], target: { speedUp: 10 } }),
  define("subjects-1-location-scale", "locationScale", 1, { peers: ["gam", "mssm"], target: { speedUp: 50 } }),
  define("subjects-1-cox", "cox", 1, { slowPeers: ["gam"], target: { speedUp: 50 } }),
  byGradients("subjects-1", "gaussian", { peers: ["gam"] }),
  byGradients("subjects-1-binomial", "binomial", { peers: ["gam"] }),
  byGradients("subjects-1-location-scale", "locationScale", { peers: ["gam"] }),
  byGradients("subjects-1-cox", "cox", { slowPeers: ["gam"] }),
  define("frailties-1", "frailties", 1),
  define("subjects-10", "gaussian", 10, { peers: ["bam", "mssm"], from: "subjects-1", target: { speedUp: 40 } }),
  define("thin-1", "thin", 1, { peers: ["bam"], slowPeers: ["mssm"], target: { speedUp: 10 } }),
  define("insteval-1", "insteval", 1, { peers: ["lme4"], target: { speedUp: 10 } }),
  define("eeg-0.01", "eeg", 0.01, { peers: ["bam", "mssm"], target: { speedUp: 100 } }),
  define("eeg-0.1", "eeg", 0.1, { slowPeers: ["mssm"], from: "eeg-0.01", target: { speedUp: 100, gigabytes: 0.4 } }),
  define("eeg-1", "eeg", 1, {
    from: "eeg-0.1",
    target: { floors: 20, gigabytes: 2, errorSeconds: 30, summaryFits: 3 },
  }),
  define("hazard-0.1", "hazard", 0.1, { slowPeers: ["bam", "mssm"], target: { speedUp: 100 } }),
  define("hazard-1", "hazard", 1, { from: "hazard-0.1", target: { growth: 12, gigabytes: 1.5 } }),
  define("intercepts-1", "intercepts", 1, { slowPeers: ["lme4"] }),
  define("deaths-1", "deaths", 1, { slowPeers: ["bam"] }),
];

/** Ten times the size, with --large. */
export const LARGE_CASES = [
  define("subjects-10-binomial", "binomial", 10, { from: "subjects-1-binomial" }),
  define("subjects-100", "gaussian", 100, { from: "subjects-10" }),
  define("subjects-10-location-scale", "locationScale", 10, { from: "subjects-1-location-scale" }),
  define("frailties-10", "frailties", 10, { from: "frailties-1" }),
  define("thin-10", "thin", 10, { from: "thin-1" }),
  define("insteval-10", "insteval", 10, { from: "insteval-1" }),
  define("eeg-10", "eeg", 10, { from: "eeg-1" }),
  define("intercepts-10", "intercepts", 10, { from: "intercepts-1" }),
  define("deaths-10", "deaths", 10, { from: "deaths-1" }),
];
