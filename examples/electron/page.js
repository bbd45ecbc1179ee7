// The page has no Node.js: only `analysis`, from preload.cjs. Whatever comes from a file is set as text.
const element = (id) => document.getElementById(id);
let hasFile = false;

function showStatus(text, { isBusy = false, hasFailed = false } = {}) {
  element("status").textContent = text;
  element("status").classList.toggle("failed", hasFailed);
  element("fit").disabled = isBusy || !hasFile;
  element("cancel").disabled = !isBusy;
  element("busy").hidden = !isBusy;
}

function figureOf({ title, caption, svg }) {
  const [figure, image, label] = ["figure", "img", "figcaption"].map((tag) => document.createElement(tag));
  image.src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  image.alt = title;
  label.textContent = caption;
  figure.append(image, label);
  return figure;
}

const EVENTS = {
  opened({ name, names, rowCount }) {
    hasFile = true;
    element("file").textContent = `${name}: ${rowCount} rows of ${names.join(", ")}`;
    showStatus("");
  },
  progress: ({ iteration, score }) => showStatus(`Iteration ${iteration}: score ${score.toFixed(3)}`, { isBusy: true }),
  fitted({ summary, figures }) {
    element("summary").textContent = summary;
    element("figures").replaceChildren(...figures.map(figureOf));
    showStatus("Done.");
  },
  cancelled: () => showStatus("Cancelled."),
  failed: ({ message }) => showStatus(message, { hasFailed: true }),
};

window.analysis.listen((event) => EVENTS[event.kind](event));
element("open").addEventListener("click", () => window.analysis.open());
element("cancel").addEventListener("click", () => window.analysis.cancel());
element("model").addEventListener("submit", (event) => {
  event.preventDefault();
  showStatus("Fitting…", { isBusy: true });
  window.analysis.fit(
    element("formulas")
      .value.split("\n")
      .filter((line) => line.trim()),
    element("family").value,
  );
});
