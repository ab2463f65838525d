// Makes speech, records what a console plays, and compares the two.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";

import { shows } from "./desk.js";
import { temporaryFile } from "./gateway.js";

const RATE = 16_000;
const RAW = ["-t", "raw", "-e", "float", "-b", "32", "-r", String(RATE), "-c", "1", "-"];

const floats = (bytes) => new Float32Array(new Uint8Array(bytes).buffer);

/** The loudness of each 10 ms. */
export function envelope(samples, rate = RATE) {
  const step = rate / 100;
  return Array.from({ length: Math.floor(samples.length / step) }, (_, n) =>
    Math.sqrt(samples.slice(n * step, (n + 1) * step).reduce((sum, sample) => sum + sample * sample, 0) / step));
}

/** A sentence as a file for Chromium's fake microphone, which plays it in a loop, and its envelope. */
export function speech(name, text) {
  const file = temporaryFile(`${name}.wav`, "");
  execFileSync("sox", ["-R", "-", "-r", "48000", file, "gain", "-n", "-6"], { input: execFileSync("espeak-ng", ["--stdout", text]), stdio: "pipe" });
  return { file, envelope: envelope(floats(execFileSync("sox", [file, ...RAW]))) };
}

/** Decodes with opencore's AMR-WB, through sox. */
export const decodeWithSox = (amr) => floats(execFileSync("sox", ["-t", "amr-wb", temporaryFile("heard.awb", amr), ...RAW]));

function correlation(a, b) {
  const centred = (values) => {
    const mean = values.reduce((sum, value) => sum + value) / values.length;
    return values.map((value) => value - mean);
  };
  const dot = (x, y) => x.reduce((sum, value, at) => sum + value * y[at], 0);
  const [x, y] = [centred(a), centred(b)];
  return dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y)) || 0;
}

/**
 * How closely `heard` follows some part of the looped `spoken`, from -1 to 1. Each second is
 * aligned by itself, since a jitter buffer may stretch or shorten a pause.
 */
export function likeness(heard, spoken) {
  const looped = [...spoken, ...spoken];
  const sounding = heard.slice(heard.findIndex((level) => level > 0.01), heard.findLastIndex((level) => level > 0.01));
  const seconds = Array.from({ length: Math.floor(sounding.length / 100) }, (_, n) => sounding.slice(n * 100, n * 100 + 100));
  const best = seconds.map((second) => Math.max(...spoken.map((_, at) => correlation(second, looped.slice(at, at + 100)))));
  return best.length < 2 ? 0 : best.reduce((sum, value) => sum + value) / best.length;
}

/** Asserts that `heard` is the speech `spoken`, and that the same measure tells it from `other`. */
export function assertIsSpeech(t, heard, spoken, other) {
  const [right, wrong] = [likeness(heard, spoken), likeness(heard, other)];
  t.diagnostic(`likeness ${right.toFixed(2)} to what was said, ${wrong.toFixed(2)} to other speech`);
  assert.ok(right > 0.8 && right > wrong + 0.1, `${right} against ${wrong}`);
}

/** Runs in the page: adds a processor of our own behind the nth of the desk's outputs. */
export async function tapOutput({ nth = 0, source }) {
  const ear = [...window.ears.values()][nth];
  const name = `tap-${Math.random()}`;
  const module = `registerProcessor("${name}", class extends AudioWorkletProcessor { ${source} })`;
  await ear.context.audioWorklet.addModule(URL.createObjectURL(new Blob([module], { type: "text/javascript" })));
  const tap = ear.connect(new AudioWorkletNode(ear.context, name, { numberOfOutputs: 0 }));
  const taken = (window.taps ??= [])[nth] = [];
  tap.port.onmessage = ({ data }) => taken.push(window.onTap?.(data, ear.context) ?? data);
}

/**
 * Starts to record an output in the audio thread. The desk must have been opened with `bypassCSP`.
 * Gives a function that takes the loudness of each 10 ms so far.
 */
export async function record(desk, nth = 0) {
  const source = `sum = 0; count = 0;
    process([[samples = new Float32Array(128)]]) {
      for (const sample of samples) {
        this.sum += sample * sample;
        if (++this.count < sampleRate / 100) continue;
        this.port.postMessage(Math.sqrt(this.sum / this.count));
        this.sum = this.count = 0;
      }
      return true;
    }`;
  await desk.page.evaluate(tapOutput, { nth, source });
  return () => desk.page.evaluate((nth) => window.taps[nth].splice(0), nth);
}

/** Has Dispatch 1 talk for five seconds, and gives the loudness of what another desk played. */
export async function heardOf(talker, listener) {
  const heard = await record(listener);
  await talker.hold();
  await shows(listener.tile, /Dispatch 1 is talking/);
  await sleep(5000);
  await talker.letGo();
  await shows(listener.tile, /Last: Dispatch 1/);
  return heard();
}

/** The counts that the desk shows under "Audio and keys". */
export async function counts(desk) {
  const text = await desk.page.getByText(/^Frames:/).textContent();
  return Object.fromEntries([...text.matchAll(/(\d+) (\w+)/g)].map(([, count, name]) => [name, Number(count)]));
}
