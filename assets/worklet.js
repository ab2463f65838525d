// The audio thread's two ends. Each talks straight to the worker, so the page can be as busy as it likes.

/** The length of each block that the worker sends. */
const BLOCK_SECONDS = 0.01;

/** Sends what the microphone hears. */
class Capture extends AudioWorkletProcessor {
  #isOpen = true;

  constructor() {
    super();
    this.port.onmessage = () => (this.#isOpen = false);
  }

  /**
   * @param {Float32Array[][]} inputs
   * @returns {boolean}
   */
  process(inputs) {
    const samples = inputs[0]?.[0];
    if (samples) this.port.postMessage(samples);
    return this.#isOpen;
  }
}

/**
 * Plays blocks, and asks for each as there is room for it. A request says whether the sound ran
 * out since the last. The worker answers with a block, with the seconds of sound to keep in hand,
 * or with null to end.
 */
class Playout extends AudioWorkletProcessor {
  /** @type {Float32Array[]} */
  #blocks = [];
  #position = 0;
  #asked = 0;
  #lead = 0;
  #hasPlayed = false;
  #ranOut = false;
  #isOpen = true;

  constructor() {
    super();
    this.port.onmessage = (/** @type {MessageEvent<Float32Array | number | null>} */ { data }) => {
      if (data === null) {
        this.#isOpen = false;
      } else if (typeof data === "number") {
        this.#lead = data;
      } else {
        this.#blocks.push(data);
        this.#asked--;
      }
    };
  }

  /**
   * @param {Float32Array[][]} _inputs
   * @param {Float32Array[][]} outputs
   * @returns {boolean}
   */
  process(_inputs, outputs) {
    const output = outputs[0][0];
    let filled = 0;
    while (filled < output.length && this.#blocks.length > 0) {
      const part = this.#blocks[0].subarray(this.#position, this.#position + output.length - filled);
      output.set(part, filled);
      filled += part.length;
      this.#position += part.length;
      if (this.#position === this.#blocks[0].length) {
        this.#blocks.shift();
        this.#position = 0;
      }
    }
    this.#ranOut ||= this.#hasPlayed && filled < output.length;
    this.#hasPlayed ||= filled > 0;

    const coming = () => (this.#blocks.length + this.#asked) * BLOCK_SECONDS - this.#position / sampleRate;
    for (; coming() < this.#lead; this.#asked++) {
      this.port.postMessage(this.#ranOut);
      this.#ranOut = false;
    }
    return this.#isOpen;
  }
}

registerProcessor("capture", Capture);
registerProcessor("playout", Playout);
