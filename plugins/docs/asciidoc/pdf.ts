// The guide as a PDF, through the machine's asciidoctor-pdf or Chromium.
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import type { App, Build, Job, Task } from "../../../core/api/index.js";
import {
  UsageError,
  filesAt,
  isFile,
  isMacOS,
  pathFolders,
  programPlaces,
  statIfPresent,
} from "../../../core/kit.js";
import { execute } from "../../shared/commands/execute.js";
import { ownFile } from "../../shared/own-files.js";
import { READ_LOG } from "../../shared/pages/protocol.js";
import { complaintOf, inWorkFolder } from "../../shared/pages/run.js";
import { WHOLE_PAGE, isMarkdown } from "./order.js";

const TYPESETTER = "asciidoctor-pdf";
const BROWSERS = [
  "chromium",
  "chromium-browser",
  "google-chrome",
  "google-chrome-stable",
  "/Applications/Chromium.app/Contents/MacOS/Chromium",
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
];
const BROWSER_FLAGS = [
  "--headless",
  // It has none as root or in most containers, and the page is the project's own.
  "--no-sandbox",
  "--disable-gpu",
  "--no-first-run",
  // A new profile would otherwise ask for the keychain of macOS, or the keyring of a Linux desktop.
  "--use-mock-keychain",
  "--password-store=basic",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND",
  "--no-pdf-header-footer",
  "--generate-pdf-document-outline",
];
const IDLE_SECONDS = 300;
/** Chromium puts a socket 45 bytes below TMPDIR, and aborts if its path is longer than 103. */
const MAX_TMPDIR_BYTES = 56;
/** Ruby takes the encoding of file names from it. macOS has C.UTF-8 only from version 15. */
const UTF8_LOCALE = isMacOS() ? "en_US.UTF-8" : "C.UTF-8";

export interface Printing {
  readonly app: App;
  readonly book: string;
  /** The task that makes the HTML. */
  readonly pages: Task;
  readonly file: string;
}

function findProgram(name: string): string | undefined {
  const places = programPlaces(name, pathFolders().filter(Boolean));
  return places.find((file) => isFile(file) && statSync(file).mode & 0o111);
}

const isTypesetter = (program: string): boolean => basename(program).includes("asciidoctor");

function chooseProgram(build: Build, { book, file }: Printing, choice: string): string | undefined {
  if (/^(none|0|off|false)$/i.test(choice)) return undefined;
  if (choice === "auto" || choice === "") {
    const names = isMarkdown(book) ? BROWSERS : [TYPESETTER, ...BROWSERS];
    const found = names.map(findProgram).find((program) => program !== undefined);
    const wanted = isMarkdown(book) ? "Chromium" : `${TYPESETTER} (gem install ${TYPESETTER}) or Chromium`;
    if (found === undefined) build.warn(`${file} is not made. Install ${wanted}, or set GUIDE_PDF=none.`);
    return found;
  }
  if (isMarkdown(book) && isTypesetter(choice))
    throw new UsageError(`GUIDE_PDF: ${choice} cannot read Markdown. Name a Chromium.`);
  const found = findProgram(choice);
  if (found === undefined)
    throw new UsageError(`GUIDE_PDF: there is no program "${choice}". Install it, or choose auto or none.`);
  return found;
}

/** Chromium writes the present time, which would make each build differ. Offsets in the file have to stay. */
function withFixedDates(pdf: Buffer): Buffer {
  const seconds = /^\d{1,10}$/.exec(process.env["SOURCE_DATE_EPOCH"] ?? "")?.[0] ?? 0;
  const date = new Date(Number(seconds) * 1000).toISOString().replaceAll(/\D/g, "").slice(0, 14);
  const text = pdf.toString("latin1").replaceAll(/(?<=\/(?:CreationDate|ModDate) \(D:)\d{14}/g, date);
  return Buffer.from(text, "latin1");
}

/** Returns what the program complains of. */
async function print(
  job: Job,
  program: string,
  page: string,
  draft: string,
  folder: string,
): Promise<string> {
  const args = [`--user-data-dir=${folder}/browser`, `--print-to-pdf=${draft}`, pathToFileURL(page).href];
  const { stderr } = await job.exec(program, [...BROWSER_FLAGS, ...args], {
    capture: true,
    idleSeconds: IDLE_SECONDS,
    env: Buffer.byteLength(tmpdir()) > MAX_TMPDIR_BYTES ? { TMPDIR: "/tmp" } : {},
  });
  if (statIfPresent(draft)) writeFileSync(draft, withFixedDates(readFileSync(draft)));
  return stderr;
}

async function typeset(
  job: Job,
  program: string,
  { app, book }: Printing,
  draft: string,
  folder: string,
): Promise<string> {
  const attributes = [
    "reproducible",
    "toc=@",
    `project-name=${app.name}@`,
    `project-version=${app.manifest.version ?? ""}@`,
  ];
  const helpers = ["reads.rb", "references.rb"].map((name) =>
    ownFile(`plugins/docs/asciidoc/templates/${name}`),
  );
  const args = [
    ...helpers.map((helper) => `--require=${helper}`),
    "--doctype=book",
    ...attributes.map((attribute) => `--attribute=${attribute}`),
    `--out-file=${draft}`,
    book,
  ];
  const readLog = `${folder}/${READ_LOG}`;
  const env = { TSMK_READS: readLog, TMPDIR: folder, LC_ALL: UTF8_LOCALE };
  const outcome = await execute(job, { program, args, env, capture: true }, { readLog });
  outcome.throwIfFailed();
  outcome.recordIn(job);
  const { status, stderr } = outcome;
  if (status === 0 && stderr.trim() !== "") job.warn(`${book}: ${TYPESETTER} says:${complaintOf(stderr)}`);
  if (status !== 0) writeFileSync(draft, "");
  return stderr;
}

export function pdfTask(build: Build, printing: Printing, choice: string): Task | undefined {
  const { app, book, pages, file } = printing;
  const program = chooseProgram(build, printing, choice);
  if (program === undefined) return undefined;
  const html = pages.outputFolders![0]!;
  const { size, mtimeMs } = statSync(program);
  return {
    name: file,
    label: "PDF",
    origin: pages.origin,
    app: app.dir,
    // Its checks come first, whichever program it is.
    needs: [pages.name],
    findInputs: () => [ownFile("package.json"), ...(isTypesetter(program) ? [book] : filesAt(html))],
    outputs: [file],
    env: pages.env,
    signature: { ...pages.signature, "the program for the PDF": [program, size, mtimeMs] },
    run: (job) =>
      inWorkFolder(job, async (folder) => {
        const draft = `${folder}/guide.pdf`;
        const complaint = await (isTypesetter(program)
          ? typeset(job, program, printing, draft, folder)
          : print(job, program, `${html}/${WHOLE_PAGE}`, draft, folder));
        if (statIfPresent(draft)?.size) return writeFileSync(file, readFileSync(draft));
        throw new Error(
          `${program} did not make ${file}. Mend it, or name another in GUIDE_PDF.${complaintOf(complaint)}`,
        );
      }),
  };
}
