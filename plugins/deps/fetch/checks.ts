// Words that a version control tool would take for an option or a command.

export function checkAddress(url: string): void {
  const decoded = url.replaceAll(/%2d/gi, "-");
  // ssh takes a host or a user that starts with a dash for an option too.
  if (/^(?:[\w+.-]+:\/\/)?(?:[^/]*@)?\[?-/.test(decoded) || url === "")
    throw new Error(`"${url}" would be taken for an option. Write a URL, or a path that starts with "./".`);
  if (/^[\w+.-]+::|^(ext|fd):/i.test(url) || /\p{Cc}/u.test(url))
    throw new Error(
      `${JSON.stringify(url)} would be taken for a command. Write an https, ssh or file URL, or a path.`,
    );
}

export function checkRef(ref: string): void {
  if (/^[-+]|^$|[\s:~^?*[\\\p{Cc}]|\.\.|@\{/u.test(ref))
    throw new Error(`${JSON.stringify(ref)} is no valid ref. Name a tag, a branch or a commit.`);
}
