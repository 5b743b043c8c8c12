// Credentials inside URLs, which must reach no log, lock file or cache.

const URL_PARTS = /\b([a-z][a-z\d+.-]{0,20}):\/\/([^\s/?#"'`]*@)?([^\s"'`]*)/gi;
const SECRET_PARAMETER = /([?&][\w-]*(?:token|key|secret|sig|password|auth|credential)[\w-]*=)[^&#]+/gi;

export function redact(text: string): string {
  if (!text.includes("://")) return text;
  return text.replaceAll(URL_PARTS, (_, scheme: string, login: string | undefined, rest: string) => {
    // Over HTTP the user's name is often the token itself.
    const user = login !== undefined && /ssh/i.test(scheme) ? login.replace(/:.*/, "@") : "";
    return `${scheme}://${user}${rest.replaceAll(SECRET_PARAMETER, "$1***")}`;
  });
}
