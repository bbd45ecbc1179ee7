// The regressors of Hirsch, Berrisch and Ziel's (2024, eq. 34) model of German day-ahead prices.
import { join } from "node:path";
import { average, columnsOf } from "./published.mjs";

export const HOURS = 24;
export const TRAINING_DAYS = 1631;
const LONGEST_LAG = 7;
const DAY = 86_400_000;
const FUELS = ["eua", "gas", "coal", "oil"];
/** Wednesday is the base. */
const WEEKDAYS = { sunday: 0, monday: 1, tuesday: 2, thursday: 4, friday: 5, saturday: 6 };
const EASTERS = ["2015-04-05", "2016-03-27", "2017-04-16", "2018-04-01", "2019-04-21", "2020-04-12"].map(Date.parse);
const DAYS_FROM_EASTER = [-2, 1, 39, 50];
const FIXED_HOLIDAYS = ["01-01", "05-01", "10-03", "12-25", "12-26"];

function isHoliday(time) {
  const date = new Date(time).toISOString().slice(0, 10);
  const followsEaster = EASTERS.some((easter) => DAYS_FROM_EASTER.includes((time - easter) / DAY));
  return followsEaster || FIXED_HOLIDAYS.includes(date.slice(5));
}

function quantile(sorted, level) {
  const position = level * (sorted.length - 1);
  const below = Math.floor(position);
  return sorted[below] + (position - below) * (sorted[below + 1] - sorted[below]);
}

const named = (prefix, values) => Object.fromEntries(Array.from(values, (value, k) => [`${prefix}${k}`, value]));

/** For each hour, its rows from the eighth day on. */
export async function priceRows(folder) {
  const hourly = await columnsOf(join(folder, "electricity_de_hourly.csv"));
  const fuels = await columnsOf(join(folder, "electricity_de_fuels.csv"));
  const residualLoad = hourly.load_forecast.map((load, k) => load - hourly.renewables_forecast[k]);
  const ofDay = (values, day) => values.slice(day * HOURS, (day + 1) * HOURS);

  function rowOf(day, hour) {
    const yesterday = ofDay(hourly.price, day - 1);
    const sorted = yesterday.toSorted((a, b) => a - b);
    const time = Date.parse("2015-01-01") + day * DAY;
    const weekday = isHoliday(time) ? undefined : new Date(time).getUTCDay();
    return {
      price: hourly.price[day * HOURS + hour],
      ...named("yesterday", yesterday),
      ...named(
        "lag",
        [2, 3, 4, 5, 6, 7].map((lag) => hourly.price[(day - lag) * HOURS + hour]),
      ),
      ...named("extreme", [sorted[0], sorted.at(-1), quantile(sorted, 0.1), quantile(sorted, 0.9)]),
      dailyLoad: average(ofDay(residualLoad, day)),
      ...Object.fromEntries(Object.entries(WEEKDAYS).map(([name, own]) => [name, Number(own === weekday)])),
      holiday: Number(weekday === undefined),
      load: residualLoad[day * HOURS + hour],
      ...Object.fromEntries(FUELS.map((fuel) => [fuel, fuels[fuel][day - 2]])),
    };
  }
  return Array.from({ length: HOURS }, (_, hour) =>
    Array.from({ length: fuels.eua.length - LONGEST_LAG }, (_, k) => rowOf(k + LONGEST_LAG, hour)),
  );
}

export function termsOf(row, hasSplines) {
  const isSpline = (name) => hasSplines && ["load", ...FUELS].includes(name);
  const names = Object.keys(row).filter((name) => name !== "price");
  return names.map((name) => (isSpline(name) ? `bs(${name}, degree = 2, df = 4)` : name)).join(" + ");
}
