// What a task and the program that builds its pages tell each other, as files in a work folder.

export const ORDER_FILE = "order.json";
export const REPORT_FILE = "report.json";
/** What the program read. */
export const READ_LOG = "reads";
/** Where the program writes its results. */
export const DRAFT_FOLDER = "draft";

export interface Report {
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}
