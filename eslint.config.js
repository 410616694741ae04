import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import ts from "typescript-eslint";

const SOURCE_RULES = {
  "@typescript-eslint/no-non-null-assertion": "error",
  "no-multi-assign": "error",
  "no-nested-ternary": "error",
  "no-sequences": ["error", { allowInParentheses: false }],
  "no-restricted-syntax": [
    "error",
    {
      selector: ":not(ExpressionStatement, ForStatement, SequenceExpression) > AssignmentExpression",
      message: "Give the assignment a statement of its own.",
    },
    {
      selector: "VariableDeclarator[id.type='ArrayPattern'][init.type='ArrayExpression']:not(:has(SpreadElement))",
      message: "Declare each variable by itself.",
    },
  ],
};

export default defineConfig(
  globalIgnores(["dist", ".orrery", "docs/api", "libs/protocol/src/generated"]),
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ["{libs,services}/*/src/**/*.ts"],
    ignores: ["**/*.test.ts"],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { project: "tsconfig.json", tsconfigRootDir: import.meta.dirname } },
    rules: SOURCE_RULES,
  },
  {
    files: ["services/explorer/web/**/*.{ts,tsx}"],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: { project: "services/explorer/web/tsconfig.json", tsconfigRootDir: import.meta.dirname },
    },
    rules: SOURCE_RULES,
  },
  {
    files: ["**/*.{js,mjs}"],
    languageOptions: { globals: { console: "readonly", process: "readonly", URL: "readonly" } },
  },
  {
    rules: {
      "@typescript-eslint/no-unused-vars": [
        "error",
        { argsIgnorePattern: "^_", ignoreRestSiblings: true, ignoreUsingDeclarations: true },
      ],
    },
  },
);
