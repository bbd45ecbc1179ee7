// Reads, fits and draws. It knows nothing of Electron: requests come in, and events go to `tell`.
import { basename } from "node:path";
import { fit, plots, readTable, toSvg } from "smoothkit";

export function analyst(tell) {
  let table;
  let running = new AbortController();

  const actions = {
    async open({ path }) {
      table = await readTable(path);
      tell({ kind: "opened", name: basename(path), names: table.names, rowCount: table.rowCount });
    },

    async fit({ formulas, family }, signal) {
      const onProgress = (progress) => tell({ kind: "progress", ...progress });
      const model = await fit(formulas, table, { family, signal, onProgress });
      const figures = [];
      for (const plot of plots(model, table))
        figures.push({ title: plot.title, caption: plot.caption, svg: await toSvg(plot) });
      signal.throwIfAborted();
      tell({ kind: "fitted", summary: String(model.summary()), figures });
    },

    cancel: () => tell({ kind: "cancelled" }),
  };

  // Any request ends the fit before it.
  return async (request) => {
    running.abort();
    running = new AbortController();
    const { signal } = running;
    try {
      await actions[request.kind](request, signal);
    } catch (error) {
      if (!signal.aborted) tell({ kind: "failed", message: error.message });
    }
  };
}
