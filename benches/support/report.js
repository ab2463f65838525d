// What every benchmark shares.

/** The value that `share` of the samples do not exceed. */
export const percentile = (samples, share) => samples.toSorted((a, b) => a - b)[Math.ceil(samples.length * share) - 1];

/** Prints p50 and p95 of ours and of its baseline, their ratios, and whether the target is met. */
export function compare(title, [name, ours], [baselineName, baseline], targetRatio) {
  const [mine, theirs] = [ours, baseline].map((samples) => [0.5, 0.95].map((share) => percentile(samples, share)));
  const ratios = mine.map((value, at) => value / theirs[at]);
  const row = (label, values, unit) => console.log(`  ${label.padEnd(34)}${values.map((value) => `${value.toFixed(2)} ${unit}`.padStart(12)).join("")}`);
  console.log(`\n${title.padEnd(36)}${"p50".padStart(12)}${"p95".padStart(12)}`);
  row(`${name} (n=${ours.length})`, mine, "ms");
  row(`${baselineName} (n=${baseline.length})`, theirs, "ms");
  row("ratio", ratios, "× ");
  console.log(`  target, at most ${targetRatio}×: ${ratios.map((ratio, at) => `${["p50", "p95"][at]} ${ratio <= targetRatio ? "met" : "MISSED"}`).join(", ")}`);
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
