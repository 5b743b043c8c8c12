// The messages of an application's templates, for i18n-extract and i18n-check.
import type { App, Build } from "../../../core/api/index.js";
import { parseExpression } from "./expressions.js";
import { findTemplates, templateFolderOf } from "./settings.js";
import { Loader, readTemplate } from "./loader.js";
import { messagesIn, type TemplateMessage } from "./messages.js";
import { isTag, parse, walk } from "./syntax.js";

/** Of its templates, and of the files of any name that those extend or include. */
export async function templateMessages(build: Build, app: App): Promise<TemplateMessage[]> {
  const files = new Set((await findTemplates(build)).get(app));
  const messages: TemplateMessage[] = [];
  for (const file of files) {
    const loader = new Loader(
      { folder: templateFolderOf(build, app), libraryFolder: app.dir, builtins: [] },
      () => {},
    );
    const nodes = parse(readTemplate(file));
    messages.push(...messagesIn(nodes));
    for (const node of walk(nodes)) {
      if (!isTag(node, "extends", "include", "ssi") || (node.name.text === "ssi" && node.words.length < 2))
        continue;
      const [word] = node.words;
      const operand = word && parseExpression(word).operand;
      if (operand?.kind === "string") files.add(loader.find(operand.value, word!));
    }
  }
  return messages;
}
