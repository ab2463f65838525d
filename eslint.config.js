import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/", "dist/"] },
  js.configs.recommended,
  { files: ["assets/worklet.js"], languageOptions: { globals: globals.audioWorklet } },
  { files: ["assets/keeper.js"], languageOptions: { globals: globals.serviceworker } },
  { files: ["assets/map*.js", "assets/watchdog.js", "embed/**"], languageOptions: { globals: { ...globals.browser, L: "readonly" } } },
  { files: ["xtask/**"], languageOptions: { globals: globals.node } },
  // Tests run in Node, and hand some of their functions to the browser.
  { files: ["tests/**", "benches/**"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
