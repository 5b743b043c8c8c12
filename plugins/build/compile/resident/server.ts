// The resident compiler's process: a worker of the daemon. Given a file, it answers the one request there and exits.
import { readState, serveCalls } from "../../../../core/kit.js";
import { Editor } from "../edit/editor.js";
import type { EditRequest } from "../edit/protocol.js";

const editor = new Editor();

async function answerOnce(file: string): Promise<void> {
  const result = await editor.answer(readState<EditRequest>(file)!);
  process.stdout.write(JSON.stringify(result));
  editor.close();
}

const requestFile = process.argv[2];
if (requestFile !== undefined) {
  void answerOnce(requestFile);
} else {
  serveCalls(async (request: EditRequest) => {
    const reply = await editor.answer(request);
    return { reply, isBroken: editor.isBroken };
  });
}
