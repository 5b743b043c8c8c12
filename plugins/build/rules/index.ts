// The config's `rules`, as tasks.
import type { Plugin } from "../../../core/api/index.js";
import { RULES } from "../../shared/settings.js";
import { readRules } from "./definitions.js";
import { RuleBook } from "./rule-book.js";

export const rules: Plugin = {
  name: "rules",
  setup(api) {
    const setting = api.setting({
      ...RULES,
      default: {},
      help: "How to make files, by target",
      perApp: true,
    });
    let book: RuleBook | undefined;
    api.tasks({
      name: "rules",
      list(build) {
        book = new RuleBook(readRules(setting, build), build);
        return book.list();
      },
      takesNames: () =>
        setting.inConfigs().flatMap(({ value, source }) => (source.dir === "." ? Object.keys(value) : [])),
      find: (name) => book?.find(name),
      describe: (build) => readRules(setting, build).map(({ name, rule }) => [name, rule.help ?? ""]),
    });
  },
};
