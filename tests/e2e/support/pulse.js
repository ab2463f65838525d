// A private PulseAudio, whose devices a test plugs in, pulls out and listens to.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";

import { eventually } from "./desk.js";
import { temporaryFolder } from "./gateway.js";

const RATE = 16_000;

/**
 * Starts a server with one device, named Desk, which is the default. Gives null where PulseAudio is missing.
 * A device has an output under its name and a microphone, NAME-microphone, which hears a steady tone.
 * @param {import("node:test").TestContext} t
 */
export async function startPulse(t) {
  const folder = temporaryFolder();
  const own = { PATH: process.env.PATH, HOME: folder, PULSE_SERVER: `unix:${folder}/socket` };
  const flags = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no", "--high-priority=no"];
  const server = spawn("pulseaudio", [...flags, `--load=module-native-protocol-unix socket=${folder}/socket auth-anonymous=1`], { stdio: "ignore", env: own });
  if (!(await once(server, "spawn").catch(() => false))) return null;
  t.after(() => server.kill("SIGKILL"));
  await eventually(() => statSync(`${folder}/socket`));

  /** @param {string[]} words */
  const control = (...words) => execFileSync("pactl", words, { env: own, encoding: "utf8" }).trim();
  /** @type {Map<string, string[]>} */
  const modules = new Map();
  const pulse = {
    /** The environment for a browser that is to use this server. */
    env: { ...process.env, PULSE_SERVER: own.PULSE_SERVER },
    control,
    /** @param {string} name */
    plugIn(name) {
      const microphone = control("load-module", "module-sine-source", `source_name=${name}-microphone`, "rate=48000", `source_properties=device.description=${name}-microphone`);
      const output = control("load-module", "module-null-sink", `sink_name=${name}`, "rate=48000", "norewinds=1", `sink_properties=device.description=${name}`);
      modules.set(name, [output, microphone]);
    },
    /** @param {string} name */
    pullOut(name) {
      for (const module of modules.get(name)) control("unload-module", module);
    },
    /** The microphones that something records from. */
    microphonesInUse() {
      const rows = (kind) => control("list", "short", kind).split("\n").map((line) => line.split("\t"));
      const used = rows("source-outputs").map(([, source]) => source);
      return rows("sources").filter(([index, name]) => used.includes(index) && name.endsWith("-microphone")).map(([, name]) => name);
    },
    /**
     * The highest sample, from 0 to 1, that reaches this output in the next second.
     * @param {string} name
     */
    async peak(name) {
      const recorder = spawn("parec", [`--device=${name}.monitor`, "--format=s16le", `--rate=${RATE}`, "--channels=1", "--latency-msec=50"], { env: own });
      let bytes = Buffer.alloc(0);
      for await (const chunk of recorder.stdout) {
        bytes = Buffer.concat([bytes, chunk]);
        if (bytes.length >= RATE * 2) break;
      }
      recorder.kill();
      assert.ok(bytes.length >= RATE * 2, `${name} cannot be recorded`);
      return Math.max(...Array.from({ length: RATE }, (_, n) => Math.abs(bytes.readInt16LE(n * 2)))) / 32768;
    },
    /**
     * Waits until there is sound at one output, and none at the others.
     * @param {string} name
     * @param {string[]} others
     */
    playsOnlyAt: (name, ...others) => eventually(async () => {
      const [peak, ...rest] = await Promise.all([name, ...others].map(pulse.peak));
      assert.ok(peak > 0.05 && rest.every((other) => other === 0), `${peak} at ${name}, and [${rest}] at [${others}]`);
    }),
  };
  pulse.plugIn("Desk");
  control("set-default-sink", "Desk");
  control("set-default-source", "Desk-microphone");
  return pulse;
}
