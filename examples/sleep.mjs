// How does reaction time change over ten days of short sleep, and how much do people differ?
import { fileURLToPath } from "node:url";
import { fit, readTable } from "smoothkit";

const data = await readTable(fileURLToPath(new URL("data/sleepstudy.csv", import.meta.url)));
const model = await fit("Reaction ~ s(Days, k=5) + (Days | Subject)", data);
console.log(String(model.summary()));

const days = [0, 3, 6, 9];
const { mu } = model.predict({ Days: days }, { exclude: "random", confidence: 0.95 });
console.log("\nThe average person's reaction time, with 95% intervals:");
for (const [row, day] of days.entries()) {
  const [estimate, lower, upper] = [mu.estimate, mu.lower, mu.upper].map((values) => values[row].toFixed(0));
  console.log(`  day ${day}: ${estimate} ms (${lower} to ${upper})`);
}
