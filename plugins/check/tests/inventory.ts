// The test files that the conventions find in each application. A build may add some, so it can look again.
import type { App, Build } from "../../../core/api/index.js";
import { UsageError, isFolder } from "../../../core/kit.js";
import { survey, type Survey } from "../../build/compile/exports.js";
import { appAt, askedApps } from "../../shared/apps.js";
import { sharedByRoot } from "../../shared/closure.js";
import type { Chosen } from "./choose.js";
import { findTests, type AppTests } from "./files.js";
import type { TestSettings } from "./settings.js";
import { withUsed } from "./undeclared.js";

const filesOf = ({ app, files }: AppTests): Chosen[] => files.map((file) => ({ ...file, app }));

export class Inventory {
  readonly #build: Build;
  readonly #settings: TestSettings;
  #found: Promise<Map<App, AppTests>> | undefined;

  constructor(build: Build, settings: TestSettings) {
    this.#build = build;
    this.#settings = settings;
  }

  /** For every application, as it was last looked at. */
  async all(): Promise<AppTests[]> {
    return [...(await this.#load()).values()];
  }

  /** Those of the selected applications. */
  async knownFiles(): Promise<Chosen[]> {
    const asked = askedApps(this.#build.project);
    return (await this.all()).filter(({ app }) => asked.includes(app)).flatMap(filesOf);
  }

  /** Looks again at these applications. */
  async refresh(apps: readonly App[], { units }: Survey): Promise<AppTests[]> {
    const found = await this.#load();
    for (const app of apps) found.set(app, await findTests(this.#build, this.#settings, app, units));
    return apps.map((app) => found.get(app)!);
  }

  /** The packages whose results an application's tests may read, itself included. In doubt they do. */
  async usedBy(app: App): Promise<readonly App[]> {
    const { project } = this.#build;
    if (app.dir === ".") return project.apps;
    // In a workspace, a test can import a package that nothing declares, or that only the root does.
    const { packages, paths } = (await this.#load()).get(app)?.mentions ?? { packages: [], paths: [] };
    const imported = project.apps.filter(({ name }) => packages.includes(name));
    const named = paths.flatMap((path) => this.#ownerOf(path) ?? []);
    return withUsed(project, [app, ...imported, ...named, ...sharedByRoot(project)]);
  }

  /** The root holds every path, and needs many packages. Only its results count as its own. */
  #ownerOf(path: string): App | undefined {
    const owner = appAt(this.#build.project.apps, path);
    return owner?.dir !== "." || /^(dist|lib|build|out)(\/|$)/.test(path) ? owner : undefined;
  }

  #load(): Promise<Map<App, AppTests>> {
    return (this.#found ??= this.#findAll());
  }

  async #findAll(): Promise<Map<App, AppTests>> {
    const build = this.#build;
    const { folder } = this.#settings;
    const { units } = await survey(build, []);
    const found = new Map<App, AppTests>();
    for (const app of build.project.apps) found.set(app, await findTests(build, this.#settings, app, units));
    if (folder.isSet() && ![...found.values()].some((tests) => isFolder(tests.folder)))
      throw new UsageError(`TEST_DIR: no application has a folder "${folder.get()}". Mend the name.`);
    return found;
  }
}
