// The main process owns the window and the file dialog, and passes messages between the page and the utility process.
import { fileURLToPath } from "node:url";
import { app, BrowserWindow, dialog, ipcMain, utilityProcess } from "electron";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

function start() {
  const webPreferences = {
    preload: here("preload.cjs"),
    contextIsolation: true,
    sandbox: true,
    nodeIntegration: false,
  };
  const window = new BrowserWindow({ width: 1100, height: 800, webPreferences });
  window.webContents.on("will-navigate", (event) => event.preventDefault());
  const tell = (event) => window.isDestroyed() || window.webContents.send("event", event);

  // If a fit takes its process down, the window lives on, and the next request starts another.
  let fitter;
  function ask(request) {
    fitter ??= utilityProcess
      .fork(here("utility.mjs"))
      .on("message", tell)
      .on("exit", () => {
        fitter = undefined;
        tell({ kind: "failed", message: "the fitting process ended; open the file again" });
      });
    fitter.postMessage(request);
  }

  // Only the dialog names a file, so the page can read nothing that the user has not chosen.
  ipcMain.on("open", async () => {
    const { filePaths } = await dialog.showOpenDialog(window, { properties: ["openFile"] });
    if (filePaths.length > 0) ask({ kind: "open", path: filePaths[0] });
  });
  ipcMain.on("fit", (_, formulas, family) => ask({ kind: "fit", formulas, family }));
  ipcMain.on("cancel", () => ask({ kind: "cancel" }));
  window.loadFile(here("index.html"));
}

app.whenReady().then(start);
app.on("window-all-closed", () => app.quit());
