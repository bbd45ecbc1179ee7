// All that the page can do.
const { contextBridge, ipcRenderer } = require("electron");

contextBridge.exposeInMainWorld("analysis", {
  open: () => ipcRenderer.send("open"),
  fit: (formulas, family) => ipcRenderer.send("fit", formulas, family),
  cancel: () => ipcRenderer.send("cancel"),
  listen: (listener) => void ipcRenderer.on("event", (_, event) => listener(event)),
});
