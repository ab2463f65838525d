// What every benchmark shares.

/** The value that `share` of the samples do not exceed. */
export const percentile = (samples, share) => samples.toSorted((a, b) => a - b)[Math.ceil(samples.length * share) - 1];

export const verdict = (isMet) => (isMet ? "met" : "MISSED");

/** Prints percentiles of ours and of its baseline, their ratios, and whether the target is met. */
export function compare(title, [name, ours], [baselineName, baseline], targetRatio, shares = [0.5, 0.95], unit = "ms") {
  const [mine, theirs] = [ours, baseline].map((samples) => shares.map((share) => percentile(samples, share)));
  const [ratios, names] = [mine.map((value, at) => value / theirs[at]), shares.map((share) => `p${share * 100}`)];
  const row = (label, values, sign) => console.log(`  ${label.padEnd(34)}${values.map((value) => `${value.toFixed(2)} ${sign}`.padStart(12)).join("")}`);
  console.log(`\n${title.padEnd(36)}${names.map((heading) => heading.padStart(12)).join("")}`);
  row(`${name} (n=${ours.length})`, mine, unit);
  row(`${baselineName} (n=${baseline.length})`, theirs, unit);
  row("ratio", ratios, "× ");
  console.log(`  target, at most ${targetRatio}×: ${ratios.map((ratio, at) => `${names[at]} ${verdict(ratio <= targetRatio)}`).join(", ")}`);
}

/** Runs `body` with a stand-in for a test's context, and cleans up after it. */
export async function withCleanup(body) {
  const steps = [];
  try {
    await body({ after: (step) => steps.unshift(step) });
  } finally {
    for (const step of steps) await step();
  }
}
