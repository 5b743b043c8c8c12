import greetings from "./gen/greetings.data.js";
import { version } from "./gen/version.js";

export function start(): void {
  for (const [language, greeting] of greetings) console.log(`${language}: ${greeting} from hello ${version}`);
}
