// The utility process: a crash or a huge allocation here cannot take the window with it.
import { analyst } from "./analyst.mjs";

const handle = analyst((event) => process.parentPort.postMessage(event));
process.parentPort.on("message", ({ data }) => handle(data));
