/** Random numbers that are the same on every machine (the mulberry32 generator). */
export function seededRandom(seed) {
  let state = seed;
  function uniform() {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return (((mixed ^ (mixed >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  }
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const exponential = () => -Math.log(uniform());
  function poisson(mean) {
    let events = 0;
    for (let time = exponential(); time < mean; time += exponential()) events++;
    return events;
  }
  return { uniform, normal, exponential, poisson, integer: (count) => Math.floor(count * uniform()) };
}
