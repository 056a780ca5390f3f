// ESLint 9 is the last that runs on the Node.js 18 of Debian 12.
import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: [".venv/", "data/", "dist/"] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, Plotly: "readonly" } } },
];
